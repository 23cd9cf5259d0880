"""Clips and measures for the steps that change whole frames."""

import cv2
import numpy as np

from reelmend.core.media.picture import Picture
from support.clips import scenery


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def result_of(pipeline, index):
    """A restored frame on the scale it was stored on, however the engine stretched it to work."""
    return Picture(pipeline.render(index).restored.frame)


def lumas(pipeline):
    return [result_of(pipeline, index).luma for index in range(len(pipeline.reel))]


def grainy(frames, sigma, seed=0, size=0.0):
    """With fresh grain on each frame, white unless it is given a size."""
    rng = np.random.default_rng(seed)
    fields = (rng.standard_normal(frame.shape, np.float32) for frame in frames)
    fields = (cv2.GaussianBlur(field, (0, 0), size) if size else field for field in fields)
    return [frame + sigma / field.std() * field for frame, field in zip(frames, fields, strict=True)]


def filmed(path, height=96, width=128, seed=0, angles=None):
    """Views of one scene, whose content sits at each (x, y) of the path, turned clockwise by `angles` in degrees."""
    margin = int(np.abs(path).max()) + 12
    world = scenery(height + 2 * margin, width + 2 * margin, seed).astype(np.float32)
    middle = (margin + (width - 1) / 2, margin + (height - 1) / 2)
    views = []
    for place, angle in zip(path, np.zeros(len(path)) if angles is None else angles, strict=True):
        matrix = cv2.getRotationMatrix2D(middle, -angle, 1)
        matrix[:, 2] += np.subtract(place, margin)
        views.append(cv2.warpAffine(world, matrix, (width, height), flags=cv2.INTER_LANCZOS4))
    return views


def offset(reference, frame, part=np.s_[12:-12, 12:-12]):
    """How far the frame's content lies from the reference's, by an estimator that is not ours."""
    first, second = (np.ascontiguousarray(each[part], np.float32) for each in (reference, frame))
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 40, 1e-6)
    return cv2.findTransformECC(first, second, np.eye(2, 3, dtype=np.float32), cv2.MOTION_TRANSLATION, stop)[1][:, 2]


def one_shot(count):
    """Edits that leave the search for cuts and repeats out of a test."""
    return {"cuts": dict.fromkeys(range(1, count), False), "repeats": dict.fromkeys(range(1, count), False)}
