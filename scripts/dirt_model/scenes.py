"""Clean moving pictures to train on: cuttings of real clips, and collages full of what resembles dirt but is not."""

from pathlib import Path

import av
import cv2
import numpy as np

Frames = list[np.ndarray]
Rng = np.random.Generator


def read_clip(path: Path, longest: int = 330) -> Frames:
    with av.open(str(path), metadata_errors="ignore") as container:
        frames = (frame.to_ndarray(format="rgb24") for frame in container.decode(video=0))
        return [frame for frame, _ in zip(frames, range(longest), strict=False)]


def noise(rng: Rng, shape: tuple[int, ...], sigma: float) -> np.ndarray:
    """Smooth noise of unit strength."""
    shrink = max(1, int(sigma / 2))
    field = rng.standard_normal((shape[0] // shrink + 2, shape[1] // shrink + 2), np.float32)
    field = cv2.GaussianBlur(field, (0, 0), sigma / shrink)
    field = cv2.resize(field, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_CUBIC)[: shape[0], : shape[1]]
    return (field - field.mean()) / (field.std() + 1e-6)


def cutting(rng: Rng, clip: Frames, count: int, size: tuple[int, int]) -> Frames:
    """Part of a clip at any scale and speed, forwards or backwards."""
    stride = min(rng.choice([1, 1, 2, 3, 4]), len(clip) // count)
    start = rng.integers(len(clip) - stride * (count - 1))
    frames = clip[start::stride][:count][:: rng.choice([1, -1])]
    least = max(size[0] / frames[0].shape[1], size[1] / frames[0].shape[0])
    scale = least * np.exp(rng.uniform(0, np.log(max(1.1, 1.2 / least))))
    frames = [cv2.resize(f, None, fx=scale * 1.01, fy=scale * 1.01, interpolation=cv2.INTER_AREA) for f in frames]
    left, top = (rng.integers(frames[0].shape[1 - axis] - size[axis] + 1) for axis in (0, 1))
    return [f[top : top + size[1], left : left + size[0]].astype(np.float32) for f in frames]


def _still(rng: Rng, stills: Frames, scale: float) -> np.ndarray:
    still = stills[rng.integers(len(stills))]
    return cv2.resize(still, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32)


def camera_move(rng: Rng, stills: Frames, count: int, size: tuple[int, int]) -> Frames:
    """A still under a pan, a zoom and shake, sometimes rippling like water or leaves."""
    still = _still(rng, stills, rng.uniform(0.6, 1.3))
    grid = np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1]))).astype(np.float32)
    origin, speed = rng.uniform(0, 200, 2), rng.normal(0, rng.choice([0.3, 2, 8]), 2)
    zoom, ripple, wavelength = rng.normal(0, 0.006), rng.choice([0, 0, 0.3, 1.0, 2.5]), rng.uniform(4, 24)
    frames = []
    for t in range(count):
        places = grid * (1 + zoom * t) + (origin + speed * t + rng.normal(0, 0.5, 2))
        if ripple:
            places += ripple * np.dstack([noise(rng, grid.shape, wavelength) for _ in range(2)])
        frames.append(cv2.remap(still, places.astype(np.float32), None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT))
    return frames


def _lay(
    frame: np.ndarray, sprite: np.ndarray, place: np.ndarray, angle: float, smear: np.ndarray, squash: float
) -> None:
    """Draws a premultiplied RGBA sprite, narrowed by `squash` as if it turned, and blurred along `smear`."""
    sprite = cv2.resize(sprite, (sprite.shape[1], max(2, round(sprite.shape[0] * squash))))
    half = int(0.75 * max(sprite.shape[:2]) + np.abs(smear).max() / 2) + 2
    left, top = (max(0, int(place[axis]) - half) for axis in (0, 1))
    target = frame[top : max(0, int(place[1]) + half), left : max(0, int(place[0]) + half)]
    if not target.size:
        return
    centre = np.array(sprite.shape[1::-1]) / 2
    move = cv2.getRotationMatrix2D(tuple(centre), angle, 1)
    move[:, 2] += place - centre - (left, top)
    layer = cv2.warpAffine(sprite, move, target.shape[1::-1])
    if (reach := int(np.abs(smear).max() / 2)) > 0:
        streak = np.zeros((2 * reach + 3, 2 * reach + 3), np.float32)
        cv2.line(streak, *((reach + 1 + side * smear / 2).round().astype(int).tolist() for side in (-1, 1)), 1)
        layer = cv2.filter2D(layer, -1, streak / streak.sum())
    target += layer[..., :3] - layer[..., 3:] * target


def _sprite(rng: Rng, stills: Frames, width: int, height: int, plain: bool) -> np.ndarray:
    y, x = np.mgrid[-1.2 : 1.2 : (height + 4) * 1j, -1.2 : 1.2 : (width + 4) * 1j]
    outline = np.hypot(x, y) + rng.choice([0, 0.15]) * noise(rng, x.shape, max(2, min(width, height) / 5))
    alpha = cv2.GaussianBlur((outline < 0.85).astype(np.float32), (0, 0), rng.uniform(0.5, 1))[..., None]
    still = _still(rng, stills, 0.7)
    cloth = cv2.getRectSubPix(still, x.shape[::-1], tuple(rng.uniform(0.2, 0.8, 2) * still.shape[1::-1]))
    if plain:
        paint = rng.choice([15, 240, rng.uniform(0, 255)]) + rng.normal(0, rng.choice([3, 40]), 3)
        cloth = paint + rng.choice([0, 0.4]) * (cloth - cloth.mean())
    return np.dstack([cloth.clip(0, 255) * alpha, alpha]).astype(np.float32)


def _cutout(rng: Rng, stills: Frames, side: int) -> np.ndarray:
    """A sprite with a photograph's own outline and shading: the part around a point that is alike in colour."""
    still = stills[rng.integers(len(stills))]
    reach = int(rng.uniform(40, 200))
    cloth = cv2.getRectSubPix(still, (reach, reach), tuple(rng.uniform(0.15, 0.85, 2) * still.shape[1::-1]))
    y, x = np.mgrid[-1 : 1 : reach * 1j, -1 : 1 : reach * 1j]
    soft = cv2.GaussianBlur(cloth, (0, 0), reach / 50).astype(np.float32)
    distance = np.abs(soft - soft[reach // 2, reach // 2]).mean(2) + 50 * np.hypot(x, y) ** 4
    near = distance < min(np.quantile(distance, rng.uniform(0.15, 0.5)), 48)
    parts = cv2.connectedComponents(near.view(np.uint8))[1]
    alpha = (parts == parts[reach // 2, reach // 2]).astype(np.float32)[..., None]
    sprite = cv2.resize(np.dstack([cloth * alpha, alpha]), (side, side), interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(np.pad(sprite, ((2, 2), (2, 2), (0, 0))), (0, 0), rng.uniform(0.4, 0.9))


def add_layer(rng: Rng, frames: Frames, stills: Frames, other: Frames) -> None:
    """A second scene in front: a reflection in glass, or something with real gaps in it, like railings or leaves."""
    size = frames[0].shape[1::-1]
    extent = (noise(rng, frames[0].shape, 50) * 6 - rng.uniform(0, 4)).clip(0, 1)
    stencils = camera_move(rng, stills, len(frames), size)
    level, glass = np.quantile(stencils[0][..., 1], rng.uniform(0.25, 0.75)), rng.random() < 0.3
    share, softness = rng.uniform(0.2, 0.6), rng.uniform(0.8, 2.5)
    for frame, stencil, front in zip(frames, stencils, stencils if rng.random() < 0.5 else other, strict=True):
        solid = ((level - cv2.GaussianBlur(stencil[..., 1], (0, 0), softness)) / 12 + 0.5).clip(0, 1)
        cover = np.float32(share) * extent if glass else solid * extent
        frame += cover[..., None] * (front - frame)


def add_movers(rng: Rng, frames: Frames, stills: Frames) -> None:
    """Bodies with swinging limbs, thin poles and lines, and small fast things."""
    size, shutter = np.array(frames[0].shape[1::-1]), rng.choice([0, 0.2, 0.5, 0.8])
    times = np.arange(len(frames)) - len(frames) / 2

    def travel(sprite: np.ndarray, path: np.ndarray, angles: np.ndarray) -> None:
        speeds = np.gradient(path, axis=0) if len(frames) > 1 else np.zeros_like(path)
        squashes = 1 - rng.choice([0, 0.4, 0.8]) * np.sin(times * rng.uniform(0.1, 0.8) + rng.uniform(0, 3)) ** 2
        for frame, place, angle, speed, squash in zip(frames, path, angles, speeds, squashes, strict=True):
            _lay(frame, sprite, place, float(angle), shutter * speed, squash)

    def course(speed: float) -> np.ndarray:
        pull = rng.normal(0, 0.04 * speed, 2)
        return rng.uniform(0.1, 0.9, 2) * size + np.outer(times, rng.normal(0, speed, 2)) + np.outer(times**2, pull)

    for _ in range(rng.integers(1, 5)):
        path, plain = course(rng.choice([2, 6, 14, 24])), rng.random() < 0.25
        travel(_sprite(rng, stills, *rng.integers(30, 150, 2), plain), path, times * rng.normal(0, rng.choice([1, 8])))
        for _ in range(rng.integers(4)):
            length, thickness = rng.integers(30, 110), rng.integers(6, 24)
            swing = rng.uniform(0, 6.3) + rng.uniform(0.3, 1.3) * np.sin(
                times * rng.uniform(0.2, 0.9) + rng.uniform(0, 6)
            )
            joint, arm = path + rng.normal(0, 20, 2), length * np.stack([np.cos(swing), -np.sin(swing)], axis=1)
            travel(_sprite(rng, stills, length, thickness, rng.random() < 0.5), joint + arm / 2, np.degrees(swing))
            hand = _sprite(rng, stills, thickness + 4, thickness, True)
            hand = hand if rng.random() < 0.4 else _cutout(rng, stills, int(thickness * rng.uniform(1.5, 4)))
            travel(hand, joint + 0.9 * arm, np.degrees(swing))
    if rng.random() < 0.3:  # a vehicle or a crowd close by, with gaps to see through
        front = _sprite(rng, stills, *rng.integers(180, 340, 2), False)
        gaps = (noise(rng, front.shape, rng.uniform(5, 16)) < rng.uniform(0.3, 1.5)).astype(np.float32)
        travel(
            front * cv2.GaussianBlur(gaps, (0, 0), 0.8)[..., None],
            course(rng.choice([5, 16])),
            times * rng.normal(0, 1),
        )
    for _ in range(rng.integers(4)):
        pole = _sprite(rng, stills, rng.integers(100, 300), rng.integers(0, 6), True) * np.float32(rng.uniform(0.4, 1))
        travel(pole, course(6), rng.uniform(0, 180) + times * rng.normal(0, 1))
    for _ in range(rng.integers(4)):
        side = rng.integers(4, 30)
        travel(_sprite(rng, stills, side, side, True), course(rng.choice([8, 25])), times * rng.normal(0, 10))
    for _ in range(rng.integers(4)):
        travel(_cutout(rng, stills, rng.integers(10, 90)), course(rng.choice([8, 25])), times * rng.normal(0, 15))


def add_wires(rng: Rng, frames: Frames) -> None:
    """Rigging, strings or cables: long, faint, nearly parallel, and moving against the ground."""
    size, heading = np.array(frames[0].shape[1::-1]), rng.uniform(0, np.pi)
    speed, level = rng.normal(0, rng.choice([2, 7]), 2), rng.choice([235, 235, 20])
    y, x = np.mgrid[: size[1], : size[0]].astype(np.float32)
    for _ in range(rng.integers(2, 6)):
        start, angle = rng.uniform(0.2, 0.8, 2) * size, heading + rng.normal(0, 0.15)
        width, shine = (
            rng.uniform(0.5, 1.2),
            rng.uniform(0.15, 0.7) * (1 + 0.35 * noise(rng, x.shape, 25)).clip(0.1, 1.4),
        )
        for t, frame in enumerate(frames):
            left, top = start + speed * t + rng.normal(0, 1, 2)
            across = (x - left) * np.sin(angle) + (y - top) * np.cos(angle)
            near = np.abs(across) < 3
            frame[near] += (shine[near] * np.exp(-0.5 * (across[near] / width) ** 2))[:, None] * (level - frame[near])


def add_spray(rng: Rng, frames: Frames) -> None:
    """Glints or foam: spots that come and go within a frame or two, always in one area."""
    shape = frames[0].shape
    patch = (noise(rng, shape, rng.uniform(20, 50)) - rng.uniform(0.3, 1.2)).clip(0, 0.5) * 2
    fineness, rarity, memory = rng.uniform(0.8, 3), rng.uniform(0.6, 2.6), rng.choice([0, 0.5, 0.8, 0.9])
    level, stretch = rng.choice([250, 250, 225, 20]), rng.choice([1, 1, 2.5])
    field = np.float32(0)
    for t, frame in enumerate(frames):
        fresh = cv2.resize(noise(rng, shape, fineness), None, fx=stretch, fy=1)[:, : shape[1]]
        field = memory * field + np.sqrt(1 - memory**2) * fresh if t else fresh
        cover = ((field - rarity - 2 * (1 - patch)) * 1.5).clip(0, 1) * (patch > 0)
        frame += cv2.GaussianBlur(cover, (0, 0), 0.6)[..., None] * (level - frame)


def scene(rng: Rng, clips: list[Frames], stills: Frames, count: int) -> Frames:
    clip, other = (clips[k] for k in rng.integers(len(clips), size=2))
    filmed, size = rng.random() < 0.7, [(320, 240), (400, 300), (512, 320)][rng.integers(3)]
    if filmed and len(clip[0]) < size[1] and rng.random() < 0.8:
        size = 320, 240  # enlarged clips are all soft
    frames = cutting(rng, clip, count, size) if filmed else camera_move(rng, stills, count, size)
    if rng.random() < 0.22:
        add_layer(rng, frames, stills, cutting(rng, other, count, size))
    if rng.random() < (0.4 if filmed else 0.85):
        add_movers(rng, frames, stills)
    if rng.random() < 0.13:
        add_wires(rng, frames)
    if rng.random() < 0.14:
        add_spray(rng, frames)
    order = rng.permutation(3) if rng.random() < 0.3 else np.arange(3)
    return [frame.take(order, axis=2) for frame in frames]
