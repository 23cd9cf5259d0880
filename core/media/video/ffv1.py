"""Checks FFV1's slice checksums. FFmpeg only logs a mismatch, and hands over a frame patched from the one before."""

import itertools
import zlib

from reelmend.core.media.video.index import Packets

_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def has_checksums(following: Packets) -> bool:
    return any(_is_sealed(bytes(packet)) for packet in itertools.islice(following, 3))


def intact(following: Packets) -> Packets:
    """Without the damaged packets, nor those up to the next key frame, which lean on them."""
    good = True
    for packet in following:
        if good := (good or packet.is_keyframe) and _is_sealed(bytes(packet)):
            yield packet


def _is_sealed(packet: bytes) -> bool:
    """Whether the packet has checksums, and they all hold.

    Each slice ends in the bytes that bring its CRC to zero, so the whole packet's is zero too.
    It is zlib's polynomial with the bits the other way round.
    """
    return zlib.crc32(packet.translate(_BITS_REVERSED), 0xFFFFFFFF) == 0xFFFFFFFF
