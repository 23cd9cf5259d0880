"""Frame rates and SMPTE timecodes."""

import re
from fractions import Fraction

_TIMECODE = re.compile(r"(\d\d):([0-5]\d):([0-5]\d)([:;.])(\d{2,3})", re.ASCII)


def exact_rate(rate: float | Fraction) -> Fraction:
    """The rate that a rounded one stands for: 23.976 and 23.98 are 24000/1001."""
    whole = max(1, round(rate))
    for candidate in (Fraction(whole), Fraction(1000 * whole, 1001)):
        if abs(float(candidate) / float(rate) - 1) < 2e-4:
            return candidate
    return Fraction(rate).limit_denominator(1001)


def checked_timecode(text: str | None) -> str | None:
    match = _TIMECODE.fullmatch((text or "").strip())
    return match[0].replace(".", ";") if match else None


def timecode_after(start: str, frames: int, rate: Fraction) -> str:
    """The timecode so many frames later. A semicolon before the frames means drop-frame counting."""
    if not frames:
        return start
    hours, minutes, seconds, count = map(int, re.split("[:;]", start))
    base = max(1, round(rate))
    dropped = base // 15 if ";" in start and base % 30 == 0 else 0
    minutes += 60 * hours
    count += (60 * minutes + seconds) * base - dropped * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * base - 9 * dropped)
    count += dropped * (9 * tens + max(0, rest - dropped) // (60 * base - dropped))
    seconds, count = divmod(count, base)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{';' if dropped else ':'}{count:02}"


def timecode_from_bcd(word: int) -> str | None:
    """From the 32 bits that DPX and OpenEXR store. Bit 6 is the drop-frame flag; other flags are ignored."""
    if word == 0xFFFFFFFF:
        return None
    digits = f"{word & 0x3F7F7F3F:08x}"
    return checked_timecode(f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}{';' if word & 0x40 else ':'}{digits[6:]}")


def timecode_to_bcd(timecode: str) -> int:
    return int(re.sub("[:;]", "", timecode)[:8], 16) | (0x40 if ";" in timecode else 0)
