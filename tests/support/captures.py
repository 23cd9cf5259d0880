"""Raw captures and faded prints whose truth is known."""

import functools

import cv2
import numpy as np

from reelmend.core.analysis.film.gauges import GAUGES
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.synthetic.scanner import Scanner


def scene(seed=0, size=(120, 160), palette=None):
    """RGB from 0 to 1: coloured things, and a white and a black one, under uneven light."""
    rng = np.random.default_rng(seed)
    colours = rng.uniform(0.35, 0.85, (6, 8, 1)) * (rng.uniform(0.65, 1.15, (6, 8, 3)) if palette is None else palette)
    colours[rng.integers(1, 5), 2], colours[rng.integers(1, 5), 5] = 0.99, 0.08
    things = cv2.resize(colours.astype(np.float32), size[::-1], interpolation=cv2.INTER_NEAREST)
    askew = cv2.getRotationMatrix2D((size[1] / 2, size[0] / 2), 17, 1)
    things = cv2.warpAffine(things, askew, size[::-1], flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT)
    light = cv2.resize(rng.uniform(0.45, 1.3, (24, 32)).astype(np.float32), size[::-1], interpolation=cv2.INTER_CUBIC)
    return cv2.GaussianBlur(things * light.clip(0, 1)[..., None], (0, 0), 0.8)


def in_bytes(image):
    return np.rint(255 * image.clip(0, 1)).astype(np.uint8)


def faded(image, kept=(0.45, 0.9, 0.75), stain=(0.05, 0.08, 0.13)):
    return image.clip(0.02) ** np.float32(kept) * np.exp(-np.float32(stain))


def delta_e(first, second):
    one, other = (cv2.cvtColor(np.float32(each / 255), cv2.COLOR_RGB2Lab) for each in (first, second))
    return float(np.linalg.norm(one - other, axis=2).mean())


def picture_for(gauge, width=200, seed=0):
    gauge = GAUGES[gauge]
    return in_bytes(scene(seed, (round(width * gauge.height / (gauge.sides[1] - gauge.sides[0])), width)))


@functools.cache
def captures(gauge="super8", count=4, width=200, torn=(), **scanner):
    """The picture, its captures, and the matrix from the one to each of the others."""
    picture, machine = picture_for(gauge, width), Scanner(GAUGES[gauge], **scanner)
    frames, matrices = zip(*(machine.capture([picture] * 3, i, torn=i in torn) for i in range(count)), strict=True)
    return picture, frames, matrices


def pipeline_for(frames, settings=None, steps=("reframe",), **edits):
    source = ArraySource(list(frames))
    project = Project.new(source).with_steps(*steps).with_settings(settings or {}).with_edits(**edits)
    return Pipeline(Reel(source), project)


def output(pipeline, index=0):
    return pipeline.render(index).restored.frame.samples


def corners_in_output(pipeline, index, picture, matrix):
    """Where the true picture's top left and bottom right lie in the restored frame."""
    height, width = picture.shape[:2]
    in_scan = np.asarray(matrix) @ [[-0.5, width - 0.5], [-0.5, height - 0.5], [1, 1]]
    return (pipeline.render(index).transform @ np.vstack([in_scan, [1, 1]])).T + 0.5
