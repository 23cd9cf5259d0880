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
from reelmend.core.export import left_behind
from reelmend.core.export.delivery import delivery_of
from reelmend.core.export.frames import Stream, write_frames
from reelmend.core.export.job import Job
from reelmend.core.export.resume import refuse_existing
from reelmend.core.media.atomic import move, replacing, workshop_for
from reelmend.core.media.convert import converted
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.opening import open_source
from reelmend.core.media.source import Source, UnreadableFrame
from reelmend.core.media.stills.formats import read_still
from reelmend.core.media.video.sink import VideoSink
from reelmend.core.reel import Reel

_WIDEST_HALF = 1920
"""Pixels. Before and after side by side then make UHD, which ordinary players can show."""


def write_video(reel: Reel, job: Job, sample: Frame, progress: Progress) -> tuple[list[str], list[str]]:
    """Returns its warnings, and what it left behind. `sample` is any frame of the source."""
    turn = job.turn or (lambda frame: frame)
    delivery = delivery_of(reel.source, job, job.format, sample := turn(sample), job.turn)
    with replacing(job.output, job.work_folder) as part, VideoSink(part, job.output, delivery) as sink:
        held: av.VideoFrame | None = None
        owed, indexes = 0, iter(job.frames)

        def take(picture: av.VideoFrame | None) -> None:
            nonlocal held, owed
            held, owed = picture or held, owed + len(job.places(next(indexes)))
            while held and owed:
                sink.write(held)
                owed -= 1

        stream = Stream(lambda frame: delivery.coding.picture(turn(frame)), take)
        try:
            write_frames(reel, job, job.frames, progress, job.options.jobs, stream=stream)
        except UnreadableFrame as error:
            if held is None:
                raise
            sink.finish(whole=False)
            names = (job.output.with_stem(f"{job.output.stem}.partial{n or ''}") for n in itertools.count())
            kept = move(part, next(name for name in names if not os.path.lexists(name)))
            raise UnreadableFrame(f"{str(error).rstrip('.')}; the frames before it are kept in {kept}.") from error
        sink.finish()
        lost = left_behind.from_video(reel.source, job, sample, delivery, part)
        if not job.options.overwrite:
            refuse_existing(job.output)
    if job.format != "h264" or delivery.coding.subsampling == (2, 2):
        return [], lost
    kind, need = (
        ("4:4:4", "an even width and height") if delivery.coding.subsampling == (1, 1) else ("4:2:2", "even fields")
    )
    return [
        f"{job.output} is {kind}, which some players cannot show, because ordinary H.264 needs {need}"
        f" and the picture is {sample.width}×{sample.height}."
    ], lost


def write_comparison(source: Source, job: Job, progress: Progress) -> None:
    """From the finished output, so it shows what was delivered, however and wherever that was made."""
    assert job.compare is not None
    turn = source.scan.turn
    with contextlib.ExitStack() as stack:
        video = stack.enter_context(open_source(job.output)) if job.is_video else None

        def original(index: int) -> Frame:
            return turn(source.read(index)) if turn else source.read(index)

        def restored(index: int) -> Frame:
            if video:
                frame = video.read(job.places(index).start - job.places(job.frames.start).start)
                return video.turn(frame) if video.turn else frame
            frame = read_still(job.frame_paths(source, index)[0])
            own = job.format == source.info.format
            return dataclasses.replace(frame, layout=source.info.layout) if own else frame

        size = (source.info.width, source.info.height)[:: -1 if turn and turn.transposes else 1]

        def pair(index: int) -> Frame:
            halves = _half(size, original, index, "Original"), _half(size, restored, index, "Restored")
            return Frame.of(np.hstack(halves))

        delivery = delivery_of(source, dataclasses.replace(job, shape=None), "h264", pair(job.frames.start), turn)
        part = stack.enter_context(replacing(job.compare, workshop_for(job.compare.parent, job.work_folder)))
        sink = stack.enter_context(VideoSink(part, job.compare, delivery))
        pictures = in_order(lambda index: delivery.coding.picture(pair(index)), job.frames, job.options.jobs)
        for index, picture in enumerate(stack.enter_context(contextlib.closing(pictures)), job.frames.start):
            for _ in job.places(index):
                sink.write(picture)
            progress.report("Writing the before and after", index - job.frames.start + 1, len(job.frames))
        sink.finish()
        if not job.options.overwrite:
            refuse_existing(job.compare)


def _fitted(image: Array, width: int, height: int) -> Array:
    """A reframed picture has another shape than its scan."""
    scale = min(width / image.shape[1], height / image.shape[0])
    across, down = (max(1, round(side * scale)) for side in image.shape[1::-1])
    left, top = (width - across) // 2, (height - down) // 2
    image = cv2.resize(image, (across, down), interpolation=cv2.INTER_AREA)
    return cv2.copyMakeBorder(image, top, height - down - top, left, width - across - left, cv2.BORDER_CONSTANT)


def _half(size: tuple[int, ...], read: Callable[[int], Frame], index: int, label: str) -> Array:
    scale = min(1, _WIDEST_HALF / size[0])
    width, height = round(size[0] * scale), max(1, round(size[1] * scale))
    try:
        image = converted(read(index), Layout("rgb", 8)).samples
        image = _fitted(image, width, height)
    except ReelmendError:  # a frame that the export skipped
        image = np.zeros((height, width, 3), np.uint8)
    image = cv2.copyMakeBorder(image, 0, height % 2, 0, 0, cv2.BORDER_REPLICATE)
    lettering, font = max(0.35, height / 900), cv2.FONT_HERSHEY_SIMPLEX
    (across, down), _ = cv2.getTextSize(label, font, lettering, 1)
    cv2.rectangle(image, (0, 0), (across + down, 2 * down), (32, 32, 32), cv2.FILLED)
    cv2.putText(image, label, (down // 2, 3 * down // 2), font, lettering, (255, 255, 255), 1, cv2.LINE_AA)
    return image
