"""Warns of what an output's format cannot keep of the source."""

from collections.abc import Iterator

from reelmend.core.export.job import Job
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source
from reelmend.core.media.stills.header import Header
from reelmend.core.media.stills.leftovers import left_behind


def losses(source: Source, job: Job, sample: Frame) -> Iterator[str]:
    """A sentence for each. `sample` is any frame of the source."""
    layout = sample.layout
    if source.info.format == "jpeg" and job.format == "png" and not job.options.format and not job.single_file:
        yield "The frames are PNG, because saving JPEG again would change pixels that nothing repaired."
    if layout.floating and job.format not in ("exr", "tiff", source.info.format):
        yield f"{job.format} holds no floating-point samples, so values above 1 and below 0 are clipped."
    if not layout.full_range and layout.model != "yuv" and job.format not in ("ffv1", source.info.format):
        yield f"The source has video levels, and in {job.format} any values below black and above white may be clipped."


def lost_samples(job: Job, sample: Frame) -> Iterator[str]:
    """A phrase for each thing of a frame's own that is left behind."""
    layout = sample.layout
    if getattr(sample.header, "profile", None) and job.format not in ("png", "tiff", "jpeg", "bmp"):
        yield "the colour profile"
    if layout.has_alpha and job.format in ("jpeg", "prores", "h264"):
        yield "the alpha channel"
    if sample.extra is not None and sample.extra.shape[2] > layout.has_alpha and job.format not in ("exr", "tiff"):
        yield "the extra channels"
    yield from (f"the source's {phrase}" for phrase in left_behind(sample, job.format))
    if job.shape and isinstance(sample.header, Header) and sample.header.format == job.format:
        own = ["header fields, but for its rate and timecode"] * (job.format in ("dpx", "exr"))
        yield from (f"the source's {phrase}" for phrase in (*own, *sample.header.unrestored, *sample.header.holds))
