"""How many bytes an export will need. Where that cannot be known the guess is low, to refuse nothing that fits."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from reelmend.core.export.job import Job
from reelmend.core.media.atomic import part_in, writing
from reelmend.core.media.frame import Frame
from reelmend.core.media.sequence import SequenceSource
from reelmend.core.media.source import Source
from reelmend.core.media.stills.formats import encode_still
from reelmend.core.media.stills.header import Header

_BITS_PER_PIXEL = {"prores": 2.5, "prores4444": 3.5, "h264": 0.05}
"""For each frame, on the low side of what these codecs spend."""
_LOSSLESS_SHARE = 0.25
"""Of the raw bytes. Grainy film seldom packs smaller."""
_RECORD_BYTES = 600
"""For a frame's line in the journal and in the report."""
_MASK_BYTES = 4096
"""One disk block, which even an empty mask takes."""


def needs(source: Source, job: Job, sample: Frame, ranges: Sequence[range]) -> Iterator[tuple[Path, int]]:
    """Bytes for each folder, less what the files to be replaced will free."""
    count, pixels = sum(map(len, ranges)), sample.width * sample.height
    indexes = (index for frames in ranges for index in frames)
    yield job.output.parent, count * _RECORD_BYTES
    if job.is_video:
        each = sample.nbytes * _LOSSLESS_SHARE if job.format == "ffv1" else pixels * _BITS_PER_PIXEL[job.format] / 8
        yield job.folder, round(count * each * job.repeats)
    else:
        scan = source.scan
        own = isinstance(scan, SequenceSource) and job.format == source.info.format and not job.shape
        typical = 0 if own or not count else _encoded_size(sample, job)
        total = largest = 0
        for index in indexes:
            size = scan.bytes_of(source.origins[index]) if isinstance(scan, SequenceSource) and own else typical
            total += sum(size - _size(path) for path in job.frame_paths(source, index))
            largest = max(largest, size)
        yield job.folder, max(total, largest)
    if job.masks:
        yield job.masks, count * _MASK_BYTES
    if job.compare:
        yield job.compare.parent, round(len(job.frames) * pixels * _BITS_PER_PIXEL["h264"] / 8)


def _encoded_size(sample: Frame, job: Job) -> int:
    scratch = part_in(job.work_folder)
    with writing(job.output):
        try:
            parts = encode_still(sample, job.format, Header(format=""), scratch)
        finally:
            scratch.unlink(missing_ok=True)
    return sum(part.nbytes if isinstance(part, np.ndarray) else len(part) for part in parts)


def _size(path: Path | None) -> int:
    with contextlib.suppress(OSError):
        return path.stat().st_size if path else 0
    return 0
