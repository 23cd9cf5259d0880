"""Drawn things that move, and that a dirt detector is tempted to erase: limbs, balls, birds, wires, spray."""

import cv2
import numpy as np

from scripts.dirt_model.fields import Frames, Rng, blurred, noise, one_of, spread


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
    still = one_of(rng, *stills)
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


def _travel(rng: Rng, frames: Frames, sprite: np.ndarray, path: np.ndarray, angles: np.ndarray, shutter: float) -> None:
    times = np.arange(len(frames)) - len(frames) / 2
    speeds = np.gradient(path, axis=0) if len(frames) > 1 else np.zeros_like(path)
    squashes = 1 - one_of(rng, 0, 0, 0.4, 0.8) * np.sin(times * rng.uniform(0.1, 0.8) + rng.uniform(0, 3)) ** 2
    for frame, place, angle, speed, squash in zip(frames, path, angles, speeds, squashes, strict=True):
        _lay(frame, sprite, place, float(angle), shutter * speed, squash)


def _course(rng: Rng, frames: Frames, speed: float) -> tuple[np.ndarray, np.ndarray]:
    """The times about the middle frame, and a gently curving path through the picture."""
    times = np.arange(len(frames)) - len(frames) / 2
    middle, pull = rng.uniform(0.1, 0.9, 2) * frames[0].shape[1::-1], rng.normal(0, 0.04 * speed, 2)
    return times, middle + np.outer(times, rng.normal(0, speed, 2)) + np.outer(times**2, pull)


def add_bodies(rng: Rng, frames: Frames, stills: Frames) -> None:
    """Bodies with swinging limbs, thin poles, and things close by with gaps to see through."""
    shutter = one_of(rng, 0, 0.2, 0.5, 0.8)

    def travel(sprite: np.ndarray, path: np.ndarray, angles: np.ndarray) -> None:
        _travel(rng, frames, sprite, path, angles, shutter)

    for _ in range(rng.integers(1, 4)):
        (times, path), plain = _course(rng, frames, one_of(rng, 2, 6, 14, 24)), rng.random() < 0.1
        travel(_sprite(rng, stills, *rng.integers(20, 120, 2), plain), path, times * rng.normal(0, one_of(rng, 1, 8)))
        for _ in range(rng.integers(4)):
            length, thickness = rng.integers(20, 100), rng.integers(4, 22)
            phase = times * rng.uniform(0.2, 0.9) + rng.uniform(0, 6)
            swing = rng.uniform(0, 6.3) + rng.uniform(0.3, 1.3) * np.sin(phase)
            joint, arm = path + rng.normal(0, 15, 2), length * np.stack([np.cos(swing), -np.sin(swing)], axis=1)
            travel(_sprite(rng, stills, length, thickness, rng.random() < 0.2), joint + arm / 2, np.degrees(swing))
            hand = _sprite(rng, stills, thickness + 4, thickness, True)
            hand = hand if rng.random() < 0.2 else _cutout(rng, stills, int(thickness * rng.uniform(1.5, 4)))
            travel(hand, joint + 0.9 * arm, np.degrees(swing))
    if rng.random() < 0.25:
        front = _sprite(rng, stills, *rng.integers(150, 260, 2), False)
        gaps = (noise(rng, front.shape, rng.uniform(4, 16)) < rng.uniform(0, 1.5)).astype(np.float32)
        times, path = _course(rng, frames, one_of(rng, 5, 16))
        travel(front * blurred(gaps, 0.8)[..., None], path, times * rng.normal(0, 1))
    for _ in range(rng.integers(3)):
        pole = _sprite(rng, stills, rng.integers(100, 300), rng.integers(0, 6), True) * np.float32(rng.uniform(0.4, 1))
        times, path = _course(rng, frames, 6)
        travel(pole, path, rng.uniform(0, 180) + times * rng.normal(0, 1))


def add_small_fast_things(rng: Rng, frames: Frames, stills: Frames) -> None:
    """Balls, birds, swaying aerials and the letters of passing signs."""
    shutter = one_of(rng, 0, 0, 0.2, 0.5)
    for _ in range(rng.integers(1, 5)):
        kind = one_of(rng, "ball", "ball", "bird", "scrap", "aerial", "aerial", "sign")
        times, path = _course(rng, frames, one_of(rng, 6, 12, 22))
        level = one_of(rng, 15, 240, rng.uniform(0, 255)) + rng.normal(0, one_of(rng, 3, 30), 3)
        paint = np.float32([*level.clip(0, 255), 1])
        if kind == "ball":
            side = int(spread(rng, 1, 24))
            if rng.random() < 0.3:  # it bounces, or is struck
                path += np.outer((times - rng.uniform(-2, 2)).clip(0), rng.normal(0, 15, 2))
            _travel(rng, frames, _sprite(rng, stills, side, side, True), path, times * rng.normal(0, 10), shutter)
        elif kind == "scrap":
            _travel(rng, frames, _cutout(rng, stills, rng.integers(8, 70)), path, times * rng.normal(0, 15), shutter)
        elif kind == "bird":
            span, beat = spread(rng, 5, 24), np.sin(times * rng.uniform(0.4, 1.6) + rng.uniform(0, 6))
            for frame, place, lift in zip(frames, path, beat, strict=True):
                canvas = np.zeros((96, 96), np.uint8)
                wings = np.int32([(6, 48 - 36 * lift), (28, 44 - 16 * lift), (48, 50), (68, 44 - 16 * lift)])
                cv2.polylines(canvas, [np.int32([*wings, (90, 48 - 36 * lift)])], False, 255, 12)
                cv2.circle(canvas, (48, 52), 12, 255, -1)
                shape = cv2.resize(canvas, (int(span), int(span)), interpolation=cv2.INTER_AREA) / np.float32(255)
                _lay(frame, blurred(np.pad(shape, 2), 0.5)[..., None] * paint, place, 0, np.zeros(2), 1)
        elif kind == "aerial":
            length, thickness = int(rng.uniform(30, 110)), int(rng.integers(1, 4))
            rod = np.zeros((13, length + 8), np.float32)
            cv2.line(rod, (4, 6), (length, 6), rng.uniform(0.4, 1), thickness)
            cv2.circle(rod, (length, 6), int(rng.integers(0, 5)), 1, -1)
            swing = rng.uniform(0, 6.3) + rng.uniform(0.05, 0.4) * np.sin(times * rng.uniform(0.5, 1.5) + path[0, 0])
            middle = _course(rng, frames, 2)[1] + length / 2 * np.stack([np.cos(swing), -np.sin(swing)], axis=1)
            _travel(rng, frames, blurred(rod, 0.6)[..., None] * paint, middle, np.degrees(swing), shutter)
        else:
            letters, text = np.zeros((40, 150), np.uint8), "".join(map(chr, rng.integers(48, 123, 6)))
            cv2.putText(letters, text, (4, 28), cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.3, 0.9), 255, 1, cv2.LINE_AA)
            ink = blurred(letters / np.float32(255), 0.6)[..., None]
            board = np.float32([*(255 - paint[:3]), 1]) * one_of(rng, 0, 1, 1)
            _travel(rng, frames, ink * paint + (1 - ink) * board, path, 0 * times + rng.normal(0, 5), shutter)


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


def add_smoke(rng: Rng, frames: Frames) -> None:
    """A cloud that drifts and changes shape."""
    shape, size, level = frames[0].shape, spread(rng, 3, 20), one_of(rng, 230, 200, 40)
    extent = (noise(rng, shape, 50) + rng.uniform(-0.5, 1)).clip(0, 1) * rng.uniform(0.3, 0.9)
    memory, drift, field = rng.uniform(0.7, 0.97), rng.normal(0, 4, 2), noise(rng, shape, size)
    for frame in frames:
        field = cv2.warpAffine(field, np.c_[np.eye(2), drift], shape[1::-1], borderMode=cv2.BORDER_REFLECT)
        field = np.float32(memory) * field + np.float32(np.sqrt(1 - memory**2)) * noise(rng, shape, size)
        frame += ((0.5 + 0.3 * field).clip(0, 1) * extent)[..., None] * (level - frame)
