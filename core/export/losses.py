"""Warns of what an output's format cannot keep of the source."""

from collections.abc import Iterator

from reelmend.core.export.job import Job
from reelmend.core.media.frame import Frame
from reelmend.core.media.source import Source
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
    if getattr(sample.header, "profile", None) and job.format not in ("png", "tiff", "jpeg", "bmp"):
        yield f"{job.format} cannot hold the source's colour profile."
    if layout.has_alpha and job.format in ("jpeg", "prores", "h264"):
        yield f"{job.format} cannot hold the source's alpha channel."
    if sample.extra is not None and sample.extra.shape[2] > layout.has_alpha and job.format not in ("exr", "tiff"):
        yield f"{job.format} cannot hold the source's extra channels."
    if left := list(left_behind(sample, job.format)):
        yield f"Left behind in {job.format}: the source's {', '.join(left)}."
