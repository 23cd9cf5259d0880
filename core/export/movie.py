"""The exports that end in a video: the restoration itself, and a before and after for showing the work."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable

import av
import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.parallel import in_order
from reelmend.core.base.progress import Progress
from reelmend.core.export.frames import Stream, write_frames
from reelmend.core.export.job import Job
from reelmend.core.export.resume import refuse_existing
from reelmend.core.media.atomic import replacing, workshop_for
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.stills.formats import read_still
from reelmend.core.media.video.sink import Coding, VideoSink
from reelmend.core.reel import Reel

_WIDEST_HALF = 1920
"""Pixels. Before and after side by side then make UHD, which ordinary players can show."""


def write_video(reel: Reel, job: Job, sample: Frame, progress: Progress) -> list[str]:
    """Returns its warnings. `sample` is any frame of the source."""
    coding = Coding.of(job.format, sample)
    with (
        replacing(job.output, job.work_folder) as part,
        VideoSink(part, job.output, reel.source, job.frames, coding) as sink,
    ):
        held: av.VideoFrame | None = None
        owed = 0

        def take(picture: av.VideoFrame | None) -> None:
            nonlocal held, owed
            held, owed = picture or held, owed + 1
            while held and owed:
                sink.write(held)
                owed -= 1

        try:
            write_frames(reel, job, job.frames, progress, job.options.jobs, stream=Stream(coding.picture, take))
        except UnreadableFrame as error:
            if held is None:
                raise
            sink.finish()
            names = (job.output.with_stem(f"{job.output.stem}.partial{n or ''}") for n in itertools.count())
            kept = part.replace(next(name for name in names if not os.path.lexists(name)))
            raise UnreadableFrame(f"{str(error).rstrip('.')}; the frames before it are kept in {kept}.") from error
        sink.finish()
        if not job.options.overwrite:
            refuse_existing(job.output)
    return sink.warnings


def write_comparison(source: Source, job: Job, progress: Progress) -> None:
    """From the finished output, so it shows what was delivered, however and wherever that was made."""
    assert job.compare is not None
    with contextlib.ExitStack() as stack:
        video = stack.enter_context(open_source(job.output)) if job.is_video else None

        def restored(index: int) -> Frame:
            if video:
                return video.read(index - job.frames.start)
            frame = read_still(job.frame_path(source, index) or job.output)
            own = job.format == source.info.format
            return dataclasses.replace(frame, layout=source.info.layout) if own else frame

        def pair(index: int) -> Frame:
            halves = _half(source, source.read, index, "Original"), _half(source, restored, index, "Restored")
            return Frame.of(np.hstack(halves))

        coding = Coding.of("h264", pair(job.frames.start))
        part = stack.enter_context(replacing(job.compare, workshop_for(job.compare.parent, job.work_folder)))
        sink = stack.enter_context(VideoSink(part, job.compare, source, job.frames, coding))
        pictures = in_order(lambda index: coding.picture(pair(index)), job.frames, job.options.jobs)
        for done, picture in enumerate(stack.enter_context(contextlib.closing(pictures)), 1):
            sink.write(picture)
            progress.report("Writing the before and after", done, len(job.frames))
        sink.finish()
        if not job.options.overwrite:
            refuse_existing(job.compare)


def _half(source: Source, read: Callable[[int], Frame], index: int, label: str) -> Array:
    scale = min(1, _WIDEST_HALF / source.info.width)
    width, height = round(source.info.width * scale), max(1, round(source.info.height * scale))
    try:
        image = converted(read(index), Layout("rgb", 8)).samples
        image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    except ReelmendError:  # a frame that the export skipped
        image = np.zeros((height, width, 3), np.uint8)
    image = cv2.copyMakeBorder(image, 0, height % 2, 0, 0, cv2.BORDER_REPLICATE)
    size, font = max(0.35, height / 900), cv2.FONT_HERSHEY_SIMPLEX
    (across, down), _ = cv2.getTextSize(label, font, size, 1)
    cv2.rectangle(image, (0, 0), (across + down, 2 * down), (32, 32, 32), cv2.FILLED)
    cv2.putText(image, label, (down // 2, 3 * down // 2), font, size, (255, 255, 255), 1, cv2.LINE_AA)
    return image
