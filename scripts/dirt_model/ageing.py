"""Turns a clean scene into a scan of worn film: printed, damaged, copied, sharpened and compressed."""

import io
from collections.abc import Callable

import av
import cv2
import numpy as np

from scripts.dirt_model.fields import Frames, Rng, blurred, noise, one_of, spread


def _printed(rng: Rng, frames: Frames, enlarged: bool) -> Frames:
    """Blur, weave, fog, flicker and grain."""
    softness, weave = one_of(rng, 0, 0, 0, 0, 0.6, 0.9, 1.3), one_of(rng, 0, 0.4, 0.4, 1.5)
    flicker, gamma = one_of(rng, 0, 0.015, 0.03, 0.07), float(np.exp(rng.normal(0, 0.25)))
    grain, coarseness = one_of(rng, spread(rng, 0.4, 10), rng.uniform(1.5, 7)), spread(rng, 0.35, 1) * (1 + enlarged)
    fogged, dyed = 0.2 * (rng.random() < 0.2), rng.random() < 0.25
    shaky, ghost = rng.random() < 0.12, 0.4 * (rng.random() < 0.08)
    printed = []
    for t, frame in enumerate(frames):
        if ghost:  # a transfer that blends frames to change the rate
            frame = frame + rng.uniform(0, ghost) * (frames[max(t - 1, 0)] - frame)
        if shaky:
            frame = cv2.GaussianBlur(frame, (0, 0), rng.uniform(0.2, 2), sigmaY=rng.uniform(0.2, 1.3))
        if weave:
            shift, size = np.c_[np.eye(2), rng.normal(0, weave, 2)], frame.shape[1::-1]
            frame = cv2.warpAffine(frame, shift, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        frame = 255 * cv2.pow(blurred(frame, softness).clip(0, 255) / 255, gamma)
        if rng.random() < fogged:  # light got in, as it does where the camera stopped or at a splice
            fog = rng.uniform(0.05, 0.4) * (0.6 + 0.5 * noise(rng, frame.shape, rng.uniform(50, 160))).clip(0, 2)
            frame = frame + fog[..., None] * (one_of(rng, 255, 255, 0) - frame)
        gain = 1 + flicker * (rng.normal() + 0.4 * noise(rng, frame.shape, 70))
        tone = frame[..., 1:2] / 255
        grains = np.dstack([noise(rng, frame.shape, coarseness) for _ in range(3 if dyed else 1)])
        printed.append((frame * gain[..., None] + grain * (0.5 + 2 * tone * (1 - tone)) * grains).astype(np.float32))
    return printed


def _add_staying_marks(rng: Rng, frames: Frames) -> None:
    """Lines that stay and captions. They are not dirt: the one needs the operator's word, and the other is picture."""
    height, width = frames[0].shape[:2]
    canvas, level = np.zeros((height, width), np.uint8), one_of(rng, 10, 245)
    if captioned := rng.random() < 0.4:
        text, place = "".join(map(chr, rng.integers(48, 123, 12))), rng.integers(10, height, 2).tolist()
        cv2.putText(canvas, text, place, cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.3, 0.8), 255, 1, cv2.LINE_AA)
    else:
        for x in rng.integers(width, size=rng.integers(1, 5)).tolist():
            cv2.line(canvas, (x, 0), (x + int(rng.normal(0, 3)), height), rng.uniform(60, 230), 1, cv2.LINE_AA)
    cover = blurred(canvas / np.float32(255), rng.uniform(0.4, 1.1))
    sway = 0 if captioned else one_of(rng, 0, 1, 3) * np.sin(np.arange(len(frames)) * 0.3 + rng.uniform(0, 6))
    for frame, dx in zip(frames, np.broadcast_to(sway, len(frames)), strict=True):
        frame += cv2.warpAffine(cover, np.c_[np.eye(2), (dx, 0)], (width, height))[..., None] * (level - frame)


def _as_video(frames: Frames, quality: int) -> Frames:
    with av.open(stream := io.BytesIO(), "w", format="h264") as container:
        # With AVX-512, x264 otherwise gives other pictures on each run.
        options = {"crf": str(quality), "preset": "veryfast", "threads": "1", "x264-params": "cpu-independent=1"}
        video = container.add_stream("libx264", 24, options)
        video.height, video.width = frames[0].shape[:2]
        form = "gray" if frames[0].ndim == 2 else "rgb24"
        for frame in [*(av.VideoFrame.from_ndarray(each, form) for each in frames), None]:
            container.mux(video.encode(frame))
    with av.open(io.BytesIO(stream.getvalue()), format="h264") as container:
        return [frame.to_ndarray(format=form) for frame in container.decode(video=0)]


def _as_jpeg(frames: Frames, quality: int) -> Frames:
    coded = (cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, quality])[1] for frame in frames)
    return [cv2.imdecode(each, cv2.IMREAD_UNCHANGED) for each in coded]


def aged(rng: Rng, frames: Frames, soil: Callable[[Rng, Frames], Frames], enlarged: bool) -> tuple[Frames, Frames]:
    """The same scan, in 8 bits, without and with damage."""
    clean = _printed(rng, frames, enlarged)
    if rng.random() < 0.07:
        _add_staying_marks(rng, clean)
    dirty = soil(rng, clean)
    grey, sharpening = rng.random() < 0.45, rng.uniform(0.4, 1.5) * (rng.random() < 0.15)
    contrast = rng.uniform(0.5, 1) if rng.random() < 0.2 else 1
    lift = rng.uniform(0, 0.8) * 255 * (1 - contrast)
    # Dirt that was printed through has the copy's own blur, grain and dye on top of it.
    softness, grain = one_of(rng, 0, 0, 0, 0, 0, 0.6, 1.1), rng.uniform(0.5, 3) * (rng.random() < 0.25)
    dye = np.float32(rng.uniform(0.7, 1, 3) if rng.random() < 0.15 else 1)

    def scanned(frame: np.ndarray, copy_grain: np.ndarray) -> np.ndarray:
        frame = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)[..., None] if grey else frame
        frame = blurred(frame * dye + copy_grain, softness)
        if sharpening:
            frame = frame + sharpening * (frame - blurred(frame, 1.5))
        return cv2.convertScaleAbs(frame.clip(0, 255), alpha=contrast, beta=lift)

    grains = [grain * noise(rng, frame.shape, 0.6)[..., None] if grain else np.float32(0) for frame in frames]
    clean, dirty = list(map(scanned, clean, grains)), list(map(scanned, dirty, grains))
    coding = rng.random()
    if coding > 0.2:
        return clean, dirty
    code, quality = (_as_video, int(rng.integers(17, 28))) if coding < 0.1 else (_as_jpeg, int(rng.integers(45, 92)))
    truths, coded = code(clean, quality), code(dirty, quality)
    for truth, scan, before, after in zip(truths, coded, clean, dirty, strict=True):
        # Away from the damage the two differ only by the coder's noise, which is not to be learnt.
        marked = (np.atleast_3d(cv2.absdiff(before, after)).max(axis=2) > 2).view(np.uint8)
        away = cv2.dilate(marked, np.ones((5, 5))) == 0
        truth[away] = scan[away]
    return truths, coded
