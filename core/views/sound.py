"""A stretch of a reel's sound for playing, timed by the same code as an export's."""

import io
from pathlib import Path

import av
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.export.delivery import sound_excerpt
from reelmend.core.export.job import plan
from reelmend.core.export.options import ExportOptions
from reelmend.core.media.source import Source
from reelmend.core.media.video.container import open_container
from reelmend.core.media.video.sound import sound_track
from reelmend.core.project.model import Project

CHANNELS = 2


def sound_of(source: Source, project: Project, frames: range, rate: int) -> Array:
    """int16 (samples, 2) of the first track, exactly as long as the frames, and silent where there is none."""
    first, stop = (round(edge * rate / source.info.rate) for edge in (frames.start, frames.stop))
    samples = np.zeros((stop - first, CHANNELS), np.int16)
    excerpt = sound_excerpt(source, plan(source, project, Path("heard.mkv"), ExportOptions(frames=frames)))
    if excerpt is None:
        return samples
    buffer = io.BytesIO()
    try:
        with open_container(excerpt.path) as container, av.open(buffer, "w", format="nut") as output:
            streams = container.streams.audio
            track = sound_track(excerpt, container, streams[0].index, output) if streams else None
            if track is None or not (packets := list(track[1])):
                return samples
            output.mux(packets)
        with av.open(io.BytesIO(buffer.getvalue()), "r") as cut:
            mixer = av.AudioResampler("s16", "stereo", rate)
            parts = [part.to_ndarray() for frame in (*cut.decode(audio=0), None) for part in mixer.resample(frame)]
    except av.FFmpegError as error:
        raise ReelmendError(f"The sound in {excerpt.path} cannot be played.") from error
    heard = np.concatenate(parts, axis=1).reshape(-1, CHANNELS)[: len(samples)] if parts else samples
    samples[: len(heard)] = heard
    return samples
