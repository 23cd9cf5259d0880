"""Damage that lasts one picture: plates of real wear, and drawn marks of any hue, size and softness."""

import functools

import cv2
import numpy as np

from scripts.dirt_model.fields import Frames, Rng, blurred, noise, one_of, spread
from scripts.dirt_model.material import Plates

_LENGTHS = {"fibre": (10, 110), "lint": (4, 26), "flake": (3, 24), "crumb": (2, 16), "stain": (18, 85)}
_STOCK = 4000


@functools.cache
def _shape(number: int) -> np.ndarray:
    """The opacity of one piece of dirt, drawn at three times its size and shrunk."""
    rng = np.random.default_rng(number)
    kind = rng.choice(list(_LENGTHS), p=[0.12, 0.14, 0.3, 0.37, 0.07])
    side = int(3 * spread(rng, *_LENGTHS[kind]))
    canvas = np.zeros((side, side), np.uint8)
    if kind in ("fibre", "lint"):
        curl = rng.uniform(0.02, 0.2 if kind == "fibre" else 0.45)
        heading = rng.uniform(0, 6.3) + np.cumsum(rng.normal(rng.normal(0, 0.05), curl, 30))
        path = np.cumsum(np.stack([np.cos(heading), np.sin(heading)], axis=1), axis=0)
        path = (path - path.min(axis=0)) * (side - 6) / 30 + 3
        cv2.polylines(canvas, [path.astype(np.int32)], False, 255, int(rng.uniform(1.5, 7)) + 1)
        if rng.random() < 0.3:  # a crumb caught on it
            cv2.circle(canvas, path[rng.integers(30)].astype(int).tolist(), int(rng.uniform(3, 8)), 255, -1)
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
    return cv2.resize(canvas, (side // 3, side // 3), interpolation=cv2.INTER_AREA) / np.float32(255)


def _dye(rng: Rng) -> np.ndarray:
    """How much of a mark each colour takes: negative darkens, and positive lifts."""
    kind = rng.random()
    if kind < 0.68:
        return np.full(3, -1 if kind < 0.38 else 1, np.float32)
    dye = rng.uniform(-1, 1, 3) if kind > 0.88 else rng.uniform(0, 1, 3) ** 1.5 * one_of(rng, -1, 1)
    return np.float32(dye / np.abs(dye).max())


def _lay_plate(frame: np.ndarray, plate: np.ndarray) -> None:
    plate = plate.clip(-1, 1)
    frame += np.maximum(plate, 0) * 255 - np.abs(plate) * frame


def _place(rng: Rng, frame: np.ndarray, cover: np.ndarray) -> tuple[tuple[slice, slice], np.ndarray]:
    """Somewhere in the frame, perhaps over its edge, and the part of `cover` that is inside."""
    top, left = (int(rng.integers(frame.shape[axis])) - cover.shape[axis] // 2 for axis in (0, 1))
    inside = cover[max(0, -top) : frame.shape[0] - top, max(0, -left) : frame.shape[1] - left]
    top, left = max(top, 0), max(left, 0)
    return np.s_[top : top + inside.shape[0], left : left + inside.shape[1]], inside[..., None]


def add_real_wear(rng: Rng, frames: Frames, wear: list[Plates], density: float = 1) -> None:
    """Plates of one film, stacked, at any scale, strength, sign and tint."""
    richness = np.minimum([each.cover for each in wear], 0.002)
    film, (height, width) = wear[rng.choice(len(wear), p=richness / richness.sum())], frames[0].shape[:2]
    zoom, strength = one_of(rng, 1, 1, spread(rng, 0.6, 2.2)), one_of(rng, 1, spread(rng, 0.7, 2.2))
    wanted, turned = density * spread(rng, 0.002, 0.04), rng.random() < 0.25
    layers = int(np.clip(round(wanted / film.cover), 1, 10))
    tint = np.abs(_dye(rng)) * one_of(rng, 1, 1, -1) * np.float32(strength / 127)
    order = rng.permutation(3) if rng.random() < 0.5 else np.arange(3)
    rows, columns = int(height / zoom), int(width / zoom)
    for frame in frames:
        total = np.zeros((rows, columns, 3), np.int16)
        for _ in range(layers):
            plate = one_of(rng, *film.plates)[:: one_of(rng, 1, -1), :: one_of(rng, 1, -1)]
            plate = plate.swapaxes(0, 1) if turned else plate
            if len(plate) < rows or plate.shape[1] < columns:
                plate = np.tile(plate, (-(-rows // len(plate)), -(-columns // plate.shape[1]), 1))
            top, left = rng.integers(len(plate) - rows + 1), rng.integers(plate.shape[1] - columns + 1)
            total += plate[top : top + rows, left : left + columns]
        _lay_plate(frame, cv2.resize(total.take(order, axis=2).astype(np.float32), (width, height)) * tint)


def add_dust(rng: Rng, frames: Frames, density: float = 1) -> None:
    """Crumbs, flakes, fibres and blotches."""
    zoom, softness = one_of(rng, 1, 1, spread(rng, 0.6, 2.5)), one_of(rng, 0.45, 0.6, 0.75, 0.9, 1.1, 1.8)
    count = density * spread(rng, 3, 70) * frames[0][..., 0].size / 65_000 / zoom
    dark_share, mottled = one_of(rng, 0.1, 0.5, 0.6, 0.95), one_of(rng, 0, 0.05, 0.6)
    tinted, faint = one_of(rng, 0, 0, 0, 0.7), rng.random() < 0.25
    for t, frame in enumerate(frames):
        for _ in range(rng.poisson(count)):
            shape = np.rot90(_shape(int(rng.integers(_STOCK))), rng.integers(4))
            shape = shape if zoom == 1 else cv2.resize(shape, None, fx=zoom, fy=zoom)
            blur = softness * rng.uniform(0.7, 1.3) * (3 if rng.random() < 0.03 else 1)
            cover = blurred(cv2.copyMakeBorder(shape, *[int(3 * blur) + 1] * 4, cv2.BORDER_CONSTANT), blur)
            cover *= min(1, rng.uniform(0.1, 0.6) if faint else rng.uniform(0.25, 1.5))
            if rng.random() < mottled:
                cover *= (0.8 + rng.uniform(0.05, 0.3) * noise(rng, cover.shape, rng.uniform(1, 5))).clip(0, 1)
            level = rng.exponential(18) if rng.random() < dark_share else 255 - rng.exponential(20)
            colour = np.float32(rng.uniform(0, 255, 3) if rng.random() < tinted else np.clip(level, 0, 255))
            place, cover = _place(rng, frame, cover)
            frame[place] += cover * (colour - frame[place])
            if t and rng.random() < 0.04:  # by chance, dirt lands where an earlier frame has some
                smaller = cv2.erode(cover[::-1, ::-1, 0], np.ones((one_of(rng, 1, 1, 3),) * 2))[..., None]
                other = frames[t - int(rng.integers(1, min(t, 2) + 1))]
                other[place] += smaller * (colour - other[place])


def add_fine_dust(rng: Rng, frames: Frames) -> None:
    """A crowd of marks one to three pixels wide."""
    (height, width), dye, softness = frames[0].shape[:2], _dye(rng), spread(rng, 0.35, 1.1)
    count, mixed = spread(rng, 0.0002, 0.008) * height * width, rng.random() < 0.3
    for frame in frames:
        dots, number = np.zeros((height, width), np.float32), rng.poisson(count * spread(rng, 0.5, 2))
        depths = rng.uniform(0.1, 1, number) ** 1.5 * (rng.choice([-1, 1], number) if mixed else 1)
        dots[rng.integers(height, size=number), rng.integers(width, size=number)] = depths
        _lay_plate(frame, blurred(dots * np.float32(max(1, 6 * softness**2)), softness)[..., None] * dye)


def add_scratches(rng: Rng, frames: Frames, density: float = 1) -> None:
    """Short or long, mostly upright, broken along their length, and somewhere else on every picture."""
    (height, width), dye, count = frames[0].shape[:2], _dye(rng), density * spread(rng, 1, 40)
    longest, depth, softness = spread(rng, 25, 500), spread(rng, 0.15, 1), spread(rng, 0.45, 1.6)
    lean, scatter = one_of(rng, 0, 0, 0, rng.uniform(-1.6, 1.6)), one_of(rng, 0.01, 0.05, 0.2, 1)
    broken = one_of(rng, 0.1, 0.3, 0.6)
    for frame in frames:
        canvas = np.zeros((height, width), np.uint8)
        for _ in range(rng.poisson(count * min(1, 150 / longest) * width / 288)):
            heading = rng.normal(lean, scatter) + np.cumsum(rng.normal(rng.normal(0, 0.006), 0.012, 12))
            path = np.cumsum(np.stack([np.sin(heading), np.cos(heading)], 1), 0) * spread(rng, 8, longest) / 12
            points = np.int32(16 * (path - path[6] + rng.random(2) * (width, height)))
            cv2.polylines(canvas, [points], False, rng.uniform(70, 255), one_of(rng, 1, 1, 1, 2, 3), cv2.LINE_AA, 4)
        along = (1 + broken * noise(rng, frame.shape, spread(rng, 1.5, 8))).clip(0, 2)
        _lay_plate(frame, blurred(canvas * along * np.float32(depth / 255), softness)[..., None] * dye)


def add_cracks(rng: Rng, frames: Frames) -> None:
    """The branching lines of dried emulsion."""
    dye, size, fineness = _dye(rng) * spread(rng, 0.25, 1), spread(rng, 4, 25), spread(rng, 0.4, 1.2)
    for frame in frames:
        field = noise(rng, frame.shape, size) + 0.12 * noise(rng, frame.shape, size / 4)
        distance = field / (np.hypot(*np.gradient(field)) + 1e-4)
        extent = (3 * (noise(rng, frame.shape, 25) - rng.uniform(0.3, 1.5))).clip(0, 1)
        _lay_plate(frame, (np.exp(-0.5 * (distance / fineness).clip(-9, 9) ** 2) * extent)[..., None] * dye)


def add_stains(rng: Rng, frames: Frames) -> None:
    """Mould and drying marks: translucent islands with ragged edges."""
    dye, size, rarity = _dye(rng) * spread(rng, 0.1, 0.7), spread(rng, 1.5, 10), rng.uniform(1.8, 2.8)
    hardness, ragged, mixed = spread(rng, 1, 10), rng.uniform(0, 0.4), rng.random() < 0.3
    for frame in frames:
        field = noise(rng, frame.shape, size) + ragged * noise(rng, frame.shape, max(0.8, size / 4))
        cover = (hardness * (field - rarity)).clip(0, 1) - mixed * (hardness * (-field - rarity)).clip(0, 1)
        _lay_plate(frame, blurred(cover, 0.7)[..., None] * dye)


def add_losses(rng: Rng, frames: Frames) -> None:
    """Lost emulsion, up to a third of a small scene across, with a rim where it has piled up."""
    for frame in frames:
        if rng.random() < 0.4:
            side = int(spread(rng, 60, 260))
            y, x = np.mgrid[-1.3 : 1.3 : side * 1j, -1.3 : 1.3 : side * 1j]
            ragged = 0.15 * noise(rng, x.shape, side / 12) + one_of(rng, 0, 0.04, 0.08) * noise(rng, x.shape, 2)
            if rng.random() < 0.35:  # blisters that have run together
                blisters = np.c_[rng.normal(0, 0.28, (9, 2)).clip(-0.6, 0.6), rng.uniform(0.15, 0.5, 9)]
                outline = np.min([np.hypot(x - u, y - v) - radius for u, v, radius in blisters], axis=0) + 0.2 * ragged
            else:
                outline = np.hypot(x, y * rng.uniform(1, 2.2)) + ragged - 0.8
            body = np.rot90(outline < 0, rng.integers(4)).astype(np.float32)
            place, cover = _place(rng, frame, blurred(body, spread(rng, 0.5, 4)) * min(1, rng.uniform(0.4, 2)))
            if rng.random() < 0.4:
                rim = cv2.dilate(cover, np.ones((6, 6))) * (0.5 + 0.5 * noise(rng, cover.shape, 5)).clip(0, 1)
                frame[place] *= 1 - rim[..., None]
            _lay_plate(frame[place], cover * _dye(rng) * rng.uniform(0.9, 1))


def dusted(rng: Rng, clean: Frames, wear: list[Plates], density: float) -> Frames:
    """A well-kept film: mostly dust alone."""
    frames, kind = [frame.copy() for frame in clean], rng.random()
    if kind < 0.7:
        add_dust(rng, frames, density)
    elif kind < 0.92 and wear:
        add_real_wear(rng, frames, wear, density)
    return frames


def worn(rng: Rng, clean: Frames, wear: list[Plates]) -> Frames:
    """A print that has been projected for years: real wear, crowds of scratches, or both."""
    frames, kind = [frame.copy() for frame in clean], rng.random()
    if kind < 0.8 and wear:
        add_real_wear(rng, frames, wear, one_of(rng, 1, 2))
    if kind > 0.6 or not wear:
        add_scratches(rng, frames, 3)
    return frames


def soiled(rng: Rng, clean: Frames, wear: list[Plates]) -> Frames:
    """One scene in ten stays clean. The others get one or more kinds of damage."""
    frames = [frame.copy() for frame in clean]
    kinds = {
        functools.partial(add_real_wear, wear=wear): 0.36 if wear else 0,
        add_dust: 0.36,
        add_fine_dust: 0.06,
        add_scratches: 0.1,
        add_cracks: 0.025,
        add_stains: 0.06,
        add_losses: 0.06,
    }
    chances = np.array(list(kinds.values()))
    count = rng.choice(4, p=[0.1, 0.58, 0.24, 0.08])
    for number in rng.choice(len(kinds), count, replace=False, p=chances / chances.sum()):
        list(kinds)[number](rng, frames)
    return frames
