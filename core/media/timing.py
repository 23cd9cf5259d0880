"""Frame rates and SMPTE timecodes."""

import re
from fractions import Fraction

_TIMECODE = re.compile(r"(\d\d):([0-5]\d):([0-5]\d)([:;.])(\d{2,3})", re.ASCII)
_DROP_FRAME = 0x40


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


def timecode_at(timecode: str, old: Fraction, new: Fraction) -> str:
    """The same moment, counted at another rate. Only 29.97 and its multiples drop frames."""
    base = max(1, round(new))
    count = min(int(timecode[9:]) * base // max(1, round(old)), base - 1)
    drops = ";" in timecode and base % 30 == 0
    if drops and timecode[6:8] == "00" and int(timecode[3:5]) % 10:
        count = max(count, base // 15)
    return f"{timecode[:8]}{';' if drops else ':'}{count:02}"


def timecode_from_bcd(word: int, rate: Fraction | None = None) -> str | None:
    """From the 32 bits of SMPTE 12M that DPX and OpenEXR store, which count pairs of frames above 30 a second."""
    digits = f"{word & 0x3F7F7F3F:08x}"
    if not digits.isdigit():
        return None
    count = 2 * int(digits[6:]) + bool(word & _second_of_pair(rate)) if rate and rate > 30 else int(digits[6:])
    drops = word & _DROP_FRAME and (rate is None or round(rate) % 30 == 0)
    return checked_timecode(f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}{';' if drops else ':'}{count:02}")


def timecode_to_bcd(timecode: str, rate: Fraction | None = None) -> int | None:
    """None if the frame's number is too large for the field."""
    count, flags = int(timecode[9:]), _DROP_FRAME if ";" in timecode else 0
    if rate and rate > 30:
        count, flags = count // 2, flags | (count % 2) * _second_of_pair(rate)
    return int(f"{timecode[:8].replace(':', '')}{count:02}", 16) | flags if count < 40 else None


def _second_of_pair(rate: Fraction) -> int:
    return 1 << (31 if rate == 50 else 15)
