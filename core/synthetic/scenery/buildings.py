"""Houses and a church."""

import itertools

import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array
from reelmend.core.synthetic.scenery.sheet import Sheet, arc, plain_face
from reelmend.core.synthetic.scenery.stage import Flat, Vector

_TRADES = "HOTEL", "TABAC", "CAFE DU PORT", "BOULANGERIE", "LIBRAIRIE", "PHARMACIE", "CORDAGES", "VINS FINS", "MODES"
_UP = np.array([0.0, 1, 0])
_SHOP_HEIGHT = 4.0


def terrace(rng: Generator, start: Vector, end: Vector, *, storeys: int = 3, density: float = 24) -> list[Flat]:
    """A row of houses, from left to right as seen from the street."""
    run = np.subtract(end, start, dtype=float)
    length = float(np.linalg.norm(run))
    widths = rng.uniform(5, 9, max(1, round(length / 7)))
    widths *= length / widths.sum()
    along, flats = run / length, []
    back = np.cross(along, _UP)
    trades = itertools.cycle(rng.permutation(_TRADES).tolist())
    for offset, width in zip(np.cumsum(widths) - widths, widths, strict=True):
        corner = start + offset * along + rng.uniform(0, 0.35) * back
        flats += _house(rng, corner, along, float(width), storeys + int(rng.integers(-1, 2)), next(trades), density)
    return flats


def _house(
    rng: Generator, corner: Array, along: Array, width: float, storeys: int, trade: str, density: float
) -> list[Flat]:
    storey, gabled = rng.uniform(2.7, 3.1), width < 7.4 and rng.random() < 0.8
    eaves, rise = _SHOP_HEIGHT + storeys * storey + 0.3, 0.72 * width if gabled else 3.0
    tone = rng.uniform(0.09, 0.26) if rng.random() < 0.6 else rng.uniform(0.4, 0.62)
    trim = rng.uniform(0.42, 0.68)
    front = Sheet(width, eaves + rise + 1, density)
    front.box(0, 0, width, eaves, tone)
    outline = _gable(rng, width, rise) + np.array([0, eaves]) if gabled else None
    if outline is not None:
        front.shape(outline, tone)
    front.coursed(rng, *(((0.3, 0.12), 0.16, 1.1) if tone < 0.4 else ((0.9, 0.4), 0.04, 0.86)))
    if outline is not None:
        front.stroke(outline, 0.2, trim, 0.12)
        _window(front, rng, width / 2, eaves + 0.4, 0.9, 1.4, trim, "plain")
        front.oval(width / 2, eaves + 0.62 * rise, 0.32, 0.32, trim, 0.05)
        front.oval(width / 2, eaves + 0.62 * rise, 0.2, 0.2, 0.04, -0.1)
    else:
        _cornice(front, 0, width, eaves, trim)
    _storeys(front, rng, storeys, storey, trim)
    _shop(front, rng, trade, trim)
    front.stroke([(0.12, 0), (0.12, eaves - 0.4)], 0.1, 0.1, 0.1)
    front.weathered(rng, 0.17)
    front.paint[..., 0] *= np.linspace(1.05, 0.82, len(front.paint), dtype=np.float32)[:, None]

    back = np.cross(along, _UP)
    side = _masonry(rng, 10, eaves, 0.8 * tone)
    flats = [Flat(front.lit(), corner, width * along, front.height * _UP)]
    flats += [Flat(side, corner + at * along, 10 * back, eaves * _UP) for at in (0, width)]
    flats += _roof(rng, corner + eaves * _UP, width * along, back, rise, gabled)
    if not gabled:
        flats += _ledge(corner + eaves * _UP, width * along, -0.45 * back, trim)
    if rng.random() < 0.45:
        flats += _awning(rng, corner + 0.4 * along + 3.1 * _UP, (width - 2.2) * along, back)
    return flats


def _gable(rng: Generator, width: float, rise: float) -> Array:
    """The outline of a stepped, bell-shaped or pointed gable."""
    kind = rng.integers(3)
    if kind == 0:
        half = np.array([(step // 2 / 11, (step + 1) // 2 / 6) for step in range(12)])
    elif kind == 1:
        half = np.vstack(
            [[(0, 0)], arc(0, 0.8, 0.3, 0.7, 270, 360), [(0.25, 0.82)], arc(0.5, 0.82, 0.25, 0.2, 180, 90)]
        )
    else:
        half = np.array([(0, 0), (0, 0.08), (0.41, 0.88), (0.41, 1.05)])
    return np.asarray(np.vstack([half, half[::-1] * (-1, 1) + (1, 0)]) * (width, rise))


def _cornice(sheet: Sheet, left: float, right: float, top: float, trim: float) -> None:
    sheet.box(left, top - 0.7, right, top, 0.9 * trim, 0.08)
    for x in np.arange(left + 0.15, right, 0.5):
        sheet.box(x, top - 0.5, x + 0.18, top - 0.2, trim, 0.22)
    sheet.box(left, top - 0.22, right, top, trim, 0.32)


def _storeys(front: Sheet, rng: Generator, storeys: int, storey: float, trim: float) -> None:
    bays = max(2, round(front.width / 2.15))
    style, banded = str(rng.choice(["plain", "arched", "hooded", "shuttered"])), rng.random() < 0.55
    balcony, window_width = int(rng.integers(-2, 2)), 0.95 if style == "shuttered" else 1.08
    for floor in range(storeys):
        base = _SHOP_HEIGHT + floor * storey
        if banded:
            front.box(0, base - 0.05, front.width, base + 0.15, trim, 0.08)
        for bay in range(bays):
            x = 0.25 + (front.width - 0.5) * (bay + 0.5) / bays
            _window(front, rng, x, base + 0.65, window_width, storey - 1.1 - 0.12 * floor, trim, style)
        if floor == balcony:
            front.box(0.5, base + 0.1, front.width - 0.5, base + 0.3, trim, 0.4)
            front.box(0.5, base + 1.15, front.width - 0.5, base + 1.22, 0.04, 0.1)
            for x in np.arange(0.5, front.width - 0.5, 0.14):
                front.box(x, base + 0.3, x + 0.04, base + 1.2, 0.04, 0.05)


def _window(
    sheet: Sheet, rng: Generator, x: float, sill: float, width: float, height: float, trim: float, style: str
) -> None:
    left, right, top, glass = x - width / 2, x + width / 2, sill + height, rng.uniform(0.015, 0.07)
    sheet.box(left - 0.09, sill, right + 0.09, top + 0.12, trim, 0.02)
    if style == "arched":
        sheet.shape(arc(x, top, width / 2 + 0.14, 0.42, 0, 180), trim, 0.05)
        sheet.shape(arc(x, top, width / 2, 0.25, 0, 180), glass, -0.14)
    elif style == "hooded":
        sheet.shape([(left - 0.25, top + 0.2), (right + 0.25, top + 0.2), (x, top + 0.55)], trim, 0.18)
    sheet.box(left, sill, right, top, glass, -0.14)
    dressing, cloth = rng.random(), rng.uniform(0.2, 0.6)
    if dressing < 0.35:
        sheet.box(left, top - rng.uniform(0.2, 0.75) * height, right, top, cloth, -0.14)
    elif dressing < 0.7:
        for edge in left, right:
            drape = [(edge, sill), (edge, top), (x, top), (0.7 * edge + 0.3 * x, sill + 0.35 * height)]
            sheet.shape(drape, 0.6 * cloth, -0.14)
    if rng.random() < 0.88:
        sheet.box(x - 0.025, sill, x + 0.025, top, 0.8 * trim, -0.11)
        for share in 0.35, 0.7:
            sheet.box(left, sill + share * height, right, sill + share * height + 0.04, 0.7 * trim, -0.11)
    if style == "shuttered":
        paint = 0.3 * trim * rng.uniform(0.8, 1.2)
        for edge in (left, x + 0.03) if rng.random() < 0.2 else (left - width / 2, right + 0.03):
            sheet.box(edge, sill, edge + width / 2 - 0.03, top, paint, 0.06)
    sheet.box(left - 0.16, sill - 0.12, right + 0.16, sill, trim, 0.13)


def _shop(front: Sheet, rng: Generator, trade: str, trim: float) -> None:
    width, wood = front.width, rng.uniform(0.05, 0.2)
    front.box(0.3, 0, width - 0.3, 3.2, wood, 0.04)
    edges = np.linspace(0.5, width - 1.7, max(2, round(width / 2)))
    for left, right in zip(edges[:-1], edges[1:] - 0.18, strict=True):
        front.box(left, 0.75, right, 2.95, 0.025, -0.15)
        for x, y, size, tone in rng.uniform((left, 0.8, 0.08, 0.05), (right - 0.3, 1.8, 0.3, 0.5), (9, 4)):
            front.box(x, y, x + size, y + 0.25, tone, -0.14)
        front.box(left, 2.4, right, 2.46, 2 * wood, -0.05)
    front.box(width - 1.55, 0.1, width - 0.55, 2.8, 0.02, -0.4)
    board, letters = (wood, 0.85) if rng.random() < 0.65 else (trim, 0.03)
    front.box(0.3, 3.15, width - 0.3, 3.85, board, 0.1)
    front.box(0.2, 3.85, width - 0.2, 3.98, trim, 0.2)
    half = min(width / 2 - 0.6, 0.3 * len(trade))
    front.lettering(trade, width / 2 - half, 3.2, width / 2 + half, 3.8, letters)


def _masonry(
    rng: Generator, width: float, height: float, tone: float, block: tuple[float, float] = (0.5, 0.25)
) -> Array:
    wall = Sheet(width, height, 9)
    wall.box(0, 0, width, height, tone)
    wall.coursed(rng, block, 0.14, 0.85)
    wall.weathered(rng, 0.18)
    return wall.lit(0)


def _roof(rng: Generator, corner: Array, along: Array, back: Array, rise: float, gabled: bool) -> list[Flat]:
    width = float(np.linalg.norm(along))
    tiles = _masonry(rng, 9, 5, rng.uniform(0.1, 0.24), (0.35, 0.35))
    if gabled:
        ridge = 0.86 * rise * _UP
        flats = [Flat(tiles, corner + 0.3 * back + at * along, 9.5 * back, ridge + (0.5 - at) * along) for at in (0, 1)]
    else:
        flats = [Flat(tiles, corner, along, rise * _UP + 2.5 * back)]
        end = Sheet(10, rise, 9)
        end.shape([(0, 0), (2.5, rise), (7.5, rise), (10, 0)], 0.25)
        end.weathered(rng, 0.2)
        flats += [Flat(end.lit(0), corner + at * along, 10 * back, rise * _UP) for at in (0, 1)]
        dormers = Sheet(width, 2.2)
        for x in np.linspace(0, width, round(width / 3) + 2)[1:-1]:
            dormers.shape([(x - 0.6, 0), (x - 0.6, 1.5), (x, 2), (x + 0.6, 1.5), (x + 0.6, 0)], 0.5)
            _window(dormers, rng, x, 0.3, 0.7, 1, 0.6, "plain")
        flats.append(Flat(dormers.lit(), corner + 0.3 * back + 0.3 * _UP, along, 2.2 * _UP))
    for at in rng.uniform(0.02, 0.85, 2):
        stack = Sheet(1.1, rise + rng.uniform(0.6, 2))
        stack.box(0.08, 0, 1.02, stack.height - 0.6, rng.uniform(0.12, 0.35))
        stack.box(0, stack.height - 0.8, 1.1, stack.height - 0.6, 0.3, 0.1)
        for x in 0.15, 0.47, 0.79:
            stack.box(x, stack.height - 0.6, x + 0.17, stack.height - rng.uniform(0, 0.4), 0.15)
        stack.weathered(rng, 0.2)
        foot, face = corner + at * along + rng.uniform(2.5, 5) * back, stack.lit()
        flats += [Flat(face, foot, way, stack.height * _UP) for way in (1.1 * along / width, 0.9 * back)]
    return flats


def _ledge(corner: Array, along: Array, out: Array, tone: float) -> list[Flat]:
    return [Flat(plain_face(0.6 * tone), corner, along, out), Flat(plain_face(tone), corner + out, along, 0.2 * _UP)]


def _awning(rng: Generator, corner: Array, along: Array, back: Array) -> list[Flat]:
    cloth = Sheet(float(np.linalg.norm(along)), 2)
    cloth.box(0, 0, cloth.width, 2, rng.uniform(0.5, 0.7))
    if rng.random() < 0.6:
        for x in np.arange(0, cloth.width, 0.5):
            cloth.box(x, 0, x + 0.22, 2, 0.25)
    cloth.weathered(rng, 0.12)
    face, slope = cloth.lit(0), 1.7 * back + 0.8 * _UP
    return [Flat(face, corner - slope, along, slope), Flat(face, corner - slope, along, -0.25 * _UP)]


def church(rng: Generator, x: float, ground: float, z: float) -> list[Flat]:
    """A clock tower with a lantern and spire, and the nave beside it."""
    tower, stone = Sheet(10, 56, 12), 0.24
    for half, bottom, top in (4.4, 0, 17), (4.0, 17, 27), (3.5, 27, 35):
        tower.box(5 - half, bottom, 5 + half, top, stone)
    tower.coursed(rng, (1, 0.5), 0.1, 0.85)
    for half, bottom, top, openings in (4.4, 0, 17, (5,)), (4.0, 17, 27, (3.7, 6.3)), (3.5, 27, 35, ()):
        for edge in 5 - half, 4.1 + half:
            tower.box(edge, bottom, edge + 0.9, top, 1.2 * stone, 0.3)
            tower.turned(edge + 0.45, [(top, 0.4), (top + 1, 0.35), (top + 2.6, 0.03)], stone)
        for centre in openings:
            tower.box(centre - 0.7, top - 8, centre + 0.7, top - 3, 0.04, -0.4)
            tower.shape(arc(centre, top - 3, 0.7, 1.1, 0, 180), 0.04, -0.4)
        _cornice(tower, 4.7 - half, 5.3 + half, top, 0.5)
    tower.shape(arc(5, 0, 1.6, 5.5, 0, 180), 0.04, -0.5)
    tower.oval(5, 30.8, 2, 2, 0.1, 0.1)
    tower.oval(5, 30.8, 1.7, 1.7, 0.8, 0.1)
    tower.stroke([(4.2, 31.4), (5, 30.8), (6.2, 31.6)], 0.2, 0.03, 0.1)
    dome = [(35, 2.9), (36.5, 2.8), (38, 2.2), (39, 1.4), (42.5, 1.3), (42.7, 1.8), (44, 1.4), (45.5, 0.55), (53, 0.08)]
    tower.turned(5, [*dome, (56, 0.06)], 0.17)
    for centre in 4.3, 5, 5.7:
        tower.box(centre - 0.2, 39.6, centre + 0.2, 42, 0.02, 0.9)
    tower.box(4.3, 54.4, 5.7, 54.6, 0.1)
    tower.weathered(rng, 0.14)
    return [
        Flat.facing(tower, x, ground, z),
        Flat(_masonry(rng, 26, 16, 0.3), (x + 4, ground, z + 2), (26, 0, 0), (0, 16, 0)),
        Flat(_masonry(rng, 26, 9, 0.14), (x + 4, ground + 16, z + 2), (26, 0, 0), (0, 8, 6)),
    ]
