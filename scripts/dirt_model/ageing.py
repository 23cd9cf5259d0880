"""Damage to train on, far wider than the yardstick's: soft, faint, huge, coloured, sharpened and compressed."""

import cv2
import numpy as np

from scripts.dirt_model.scenes import Frames, Rng, noise

_OVERHANG = 24
"""How far dirt may reach past the edge of the picture."""
_LENGTHS = {
    "fibre": (10, 90),
    "lint": (4, 26),
    "flake": (3, 24),
    "crumb": (2, 16),
    "stain": (18, 80),
    "loss": (70, 170),
}


def _shape(rng: Rng, scale: float) -> np.ndarray:
    """The opacity of one piece of dirt, drawn at three times its size and shrunk."""
    kind = rng.choice(list(_LENGTHS), p=[0.11, 0.14, 0.3, 0.37, 0.072, 0.008])
    sizes = _LENGTHS[kind]
    side = int(3 * min(190, max(2, scale * np.exp(rng.uniform(*np.log(sizes))))))
    canvas = np.zeros((side, side), np.uint8)
    if kind in ("fibre", "lint"):
        curl = rng.uniform(0.02, 0.2 if kind == "fibre" else 0.45)
        heading = rng.uniform(0, 6.3) + np.cumsum(rng.normal(rng.normal(0, 0.05), curl, 30))
        path = np.cumsum(np.stack([np.cos(heading), np.sin(heading)], axis=1), axis=0)
        path = (path - path.min(axis=0)) * (side - 6) / 30 + 3
        cv2.polylines(canvas, [path.astype(np.int32)], False, 255, int(rng.uniform(1.5, 7) * scale) + 1)
        if rng.random() < 0.3:  # a crumb caught on it
            cv2.circle(canvas, path[rng.integers(30)].astype(int).tolist(), int(rng.uniform(3, 8) * scale), 255, -1)
    elif kind == "flake":
        angles = np.sort(rng.uniform(0, 6.28, rng.integers(4, 12)))
        corners = np.stack([np.cos(angles), np.sin(angles) * rng.uniform(0.25, 1)], axis=1)
        corners *= rng.uniform(0.4, 1, (len(angles), 1))
        turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 180), side / 2)[:, :2]
        cv2.fillPoly(canvas, [(corners @ turn + side / 2).astype(np.int32)], 255)
    else:
        y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
        ragged = rng.choice([0.02, 0.1, 0.2]) * noise(rng, x.shape, side / rng.uniform(6, 20) + 0.5)
        canvas[np.hypot(x, y * rng.uniform(1, 2)) + ragged < 0.75] = 255
    return np.rot90(
        cv2.resize(canvas, (side // 3, side // 3), interpolation=cv2.INTER_AREA), rng.integers(4)
    ) / np.float32(255)


def _soil(rng: Rng, frames: Frames) -> Frames:
    scale, softness = np.exp(rng.uniform(-0.4, 0.5)), rng.choice([0.45, 0.6, 0.75, 1.0, 1.8])
    count = rng.choice([0, 4, 10, 20, 30, 50, 90]) * frames[0][..., 0].size / 110_000
    dark_share, mottled = rng.choice([0.1, 0.5, 0.6, 0.95]), rng.choice([0.05, 0.6])
    tinted, faint = rng.choice([0, 0, 0, 0, 0.6]), rng.random() < 0.25
    soiled = [np.pad(frame, ((_OVERHANG,) * 2, (_OVERHANG,) * 2, (0, 0))) for frame in frames]
    for t, frame in enumerate(soiled):
        for _ in range(rng.poisson(count)):
            blur = softness * rng.uniform(0.7, 1.4) * (3 if rng.random() < 0.03 else 1)
            cover = cv2.GaussianBlur(np.pad(_shape(rng, scale), int(3 * blur) + 1), (0, 0), blur)
            cover = cover[: frame.shape[0], : frame.shape[1]] * min(
                1, rng.uniform(0.1, 0.7) if faint else rng.uniform(0.25, 1.5)
            )
            if rng.random() < mottled:
                cover = cover * (0.8 + rng.uniform(0.05, 0.3) * noise(rng, cover.shape, rng.uniform(1, 5))).clip(0, 1)
            level = rng.exponential(18) if rng.random() < dark_share else 255 - rng.exponential(20)
            colour = np.clip(level + (rng.random() < tinted) * rng.normal(0, 60, 3), 0, 255).astype(np.float32)
            top, left = (rng.integers(frame.shape[axis] - cover.shape[axis] + 1) for axis in (0, 1))
            layers = [(frame, cover)]
            if rng.random() < 0.1 * mottled and len(cover) > 20:  # lost emulsion piles up at its edge
                rim = cv2.morphologyEx(cover, cv2.MORPH_GRADIENT, np.ones((4, 4))) * rng.uniform(0.3, 0.8)
                frame[top : top + cover.shape[0], left : left + cover.shape[1]] *= 1 - rim[..., None]
            if t and rng.random() < 0.015:  # by chance, dirt lands where the frame before has some
                layers.append((soiled[t - 1], np.rot90(cover, 2)))
            for target, opacity in layers:
                place = target[top : top + cover.shape[0], left : left + cover.shape[1]]
                place += opacity[..., None] * (colour - place)
    return [frame[_OVERHANG:-_OVERHANG, _OVERHANG:-_OVERHANG].copy() for frame in soiled]


def _printed(rng: Rng, frames: Frames) -> Frames:
    """Blur, weave, fog, flicker and grain."""
    softness, weave, flicker = rng.choice([0, 0, 0, 0.7, 1.3]), rng.choice([0, 0.4, 1.5]), rng.choice([0, 0.02, 0.06])
    grain, coarseness = np.exp(rng.uniform(np.log(0.4), np.log(10))), rng.uniform(0.3, 1.1)
    gamma, printed = np.exp(rng.normal(0, 0.25)), []
    fogged = rng.choice([0, 0.2], p=[0.75, 0.25])
    shaky, ghost = rng.random() < 0.15, rng.choice([0, 0.4], p=[0.88, 0.12])
    for t, frame in enumerate(frames):
        if ghost:  # a transfer that blends frames to change the rate
            frame = frame + rng.uniform(0, ghost) * (frames[max(t - 1, 0)] - frame)
        if shaky:
            frame = cv2.GaussianBlur(frame, (0, 0), rng.uniform(0.2, 2), sigmaY=rng.uniform(0.2, 1.3))
        shift = np.array([[1, 0, weave * rng.normal()], [0, 1, weave * rng.normal()]])
        frame = cv2.warpAffine(frame, shift, frame.shape[1::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        frame = cv2.GaussianBlur(frame, (0, 0), softness) if softness else frame
        frame = 255 * cv2.pow(frame.clip(0, 255) / 255, gamma)
        if rng.random() < fogged:  # light got in, as it does where the camera stopped or at a splice
            fog = rng.uniform(0.05, 0.3) * (0.6 + 0.5 * noise(rng, frame.shape, rng.uniform(50, 160))).clip(0, 2)
            frame = frame + fog[..., None] * (rng.choice([255, 255, 0]) - frame)
        gain = 1 + flicker * (rng.normal() + 0.4 * noise(rng, frame.shape, 90))
        printed.append(
            (frame * gain[..., None] + grain * noise(rng, frame.shape, coarseness)[..., None]).astype(np.float32)
        )
    return printed


def aged(rng: Rng, frames: Frames) -> tuple[Frames, Frames]:
    """The same scan, in 8 bits, without and with dirt."""
    clean = _printed(rng, frames)
    dirty = _soil(rng, clean)
    grey, sharpening = rng.random() < 0.45, rng.choice([0, 0, 0, 0.7])
    contrast = rng.uniform(0.45, 1) if rng.random() < 0.3 else 1
    lift, quality = rng.uniform(0, 0.6) * 255 * (1 - contrast), rng.integers(35, 90) if rng.random() < 0.25 else 0
    # Dirt that was printed through has the copy's own blur, grain and dye on top of it.
    softness, grain = rng.choice([0, 0, 0, 0.7, 1.3]), rng.choice([0, 0, 1.5, 4]) * rng.uniform(0.3, 1)
    dye = np.float32(rng.uniform(0.7, 1, 3) if rng.random() < 0.25 else 1)
    toned = grey and dye.ndim

    def scanned(frame: np.ndarray, copy_grain: np.ndarray) -> np.ndarray:
        frame = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)[..., None] if grey else frame
        frame = frame * dye + copy_grain if toned or not grey else frame + copy_grain[..., :1]
        frame = cv2.GaussianBlur(frame, (0, 0), softness) if softness else frame
        if sharpening:
            frame = cv2.addWeighted(frame, 1 + sharpening, cv2.GaussianBlur(frame, (0, 0), 1.5), -sharpening, 0)
        codes = cv2.convertScaleAbs(frame.clip(0, 255), alpha=contrast, beta=lift)
        if quality:
            codes = cv2.imdecode(
                cv2.imencode(".jpg", codes, [cv2.IMWRITE_JPEG_QUALITY, int(quality)])[1], cv2.IMREAD_UNCHANGED
            )
        return codes

    height, width = frames[0].shape[:2]
    sheet = np.dstack([noise(rng, (height + 99, width + 99), 0.5) for _ in range(3)]) * np.float32(grain)
    grains = [sheet[top:, left:][:height, :width] for top, left in rng.integers(99, size=(len(frames), 2))]
    return list(map(scanned, clean, grains)), list(map(scanned, dirty, grains))
