"""Finds the shift, turn and zoom that most of a picture shares with another, to a few hundredths of a pixel.

Points and motions are complex numbers: x + iy, with y down.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box
from reelmend.core.media.picture import Picture

WORKING_PIXELS = 640 * 480
"""The finest layer's size. Averaged over this many, a move is already known to a small part of a pixel."""
COARSEST_PIXELS = 160 * 120
"""Small enough for every whole-pixel shift to be tried."""
SMALLEST_SIDE = 16
"""Pixels. A region must hold at least one tile on each layer."""
TILE = 12
"""Pixels a side of what votes as one: enough for some texture, and few enough to be one object."""
CANDIDATES = 3
"""Peaks of correlation that are put to the vote, since the highest may be a bold thing that moves."""
ITERATIONS = 6
"""On each layer, which starts within a pixel or so of the answer."""
LEAST_SUPPORT = 0.08
"""The share of textured tiles that must agree. The background may be a small part of a close-up."""
MOST_TURN = 0.3
"""In radians, or as a share of zoom. More between two pictures is a false match."""
FAR_PENALTY = 0.3
"""The share of its score that the longest shift loses."""
FULL_TEXTURE = 0.2
"""The power of normalised detail from which a tile counts in full; grain alone gives less."""
LEAST_AGREEMENT = 0.1
"""In tiles. With less there is nothing to solve for."""
SETTLED = 0.01
"""Pixels. A smaller step is under the error of the measurement."""
AGREES = 0.4
"""The agreement from which a tile counts as support, well above what unrelated textures reach."""
ONE_WAY = 0.02
"""The weaker direction's share of the texture, under which the region is only parallel lines."""


@dataclass(frozen=True)
class Move:
    """Takes the point z to `turn * z + shift`."""

    turn: complex = 1
    shift: complex = 0

    def __call__(self, point: complex) -> complex:
        return self.turn * point + self.shift

    def then(self, onward: "Move") -> "Move":
        return Move(onward.turn * self.turn, onward(self.shift))

    def seen_through(self, view: "Move") -> "Move":
        """The same motion in the coordinates that `view` leads to."""
        return view.inverse.then(self).then(view)

    @property
    def inverse(self) -> "Move":
        return Move(1 / self.turn, -self.shift / self.turn)

    @property
    def matrix(self) -> Array:
        turn, shift = self.turn, self.shift
        return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag]], np.float64)


@dataclass(frozen=True)
class Match:
    move: Move
    """From the first picture to the second, in the source's pixels."""
    support: float
    """The share of the textured part of the region that agrees, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Layer:
    """Part of a picture at one scale, with its brightness and contrast taken out so that flicker does not count."""

    detail: Plane
    region: Box
    """The part of `detail` that is followed; the rest is where it may go."""
    to_source: Move


def prepare(picture: Picture, region: Box, search: Box) -> tuple[Layer, ...]:
    """The layers of a picture, coarsest first. There are none if the region is too small to follow."""
    layers = []
    level = 0
    while (search.width >> level) * (search.height >> level) > WORKING_PIXELS and _fits(region, level + 1):
        level += 1
    while _fits(region, level):
        crop, inner = (Box(*(edge >> level for edge in box)) for box in (search, region))
        plane = cv2.GaussianBlur(picture.reduced(level)[crop.slices], (5, 5), 1)
        detail = plane - cv2.blur(cv2.blur(plane, (7, 7)), (7, 7))
        detail /= np.sqrt(cv2.blur(detail * detail, (15, 15)) + 2)
        origin = (complex(crop.left, crop.top) + (0.5 + 0.5j)) * 2**level - (0.5 + 0.5j)
        layers.append(Layer(detail, inner.moved(-crop.left, -crop.top), Move(2**level, origin)))
        if detail.size <= COARSEST_PIXELS:
            break
        level += 1
    return tuple(reversed(layers))


def register(first: tuple[Layer, ...], second: tuple[Layer, ...]) -> Match | None:
    """None if too little of the two pictures agrees."""
    if not first:
        return None
    move = _coarse_shift(first[0], second[0]).seen_through(first[0].to_source)
    for one, other in zip(first, second, strict=True):
        found, support = _refined(one, other, move.seen_through(one.to_source.inverse))
        move = found.seen_through(one.to_source)
    return Match(move, support) if support >= LEAST_SUPPORT and abs(move.turn - 1) < MOST_TURN else None


def _fits(region: Box, level: int) -> bool:
    return min(region.width, region.height) >> level >= SMALLEST_SIDE


def _tiles(plane: Plane) -> Array:
    rows, columns = plane.shape[0] // TILE, plane.shape[1] // TILE
    return cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_AREA).ravel().astype(np.float64)


def _tiled(region: Box) -> Box:
    """The middle of the region, in whole tiles."""
    left, top = region.left + region.width % TILE // 2, region.top + region.height % TILE // 2
    return Box(left, top, left + region.width // TILE * TILE, top + region.height // TILE * TILE)


def _agreement(template: Plane, moved: Plane) -> Array:
    """Per tile, near 1 where both show the same texture and near 0 where they differ or show nothing."""
    shared = 2 * _tiles(template * moved) / (_tiles(template * template + moved * moved) + 0.05)
    return np.asarray(shared.clip(0) ** 2)


def _coarse_shift(first: Layer, second: Layer) -> Move:
    """Of the best few whole-pixel shifts, the one that the largest area agrees with."""
    box = _tiled(first.region)
    template, margin = first.detail[box.slices], max(box.width, box.height) // 4
    padded = np.pad(second.detail, margin)
    scores = cv2.matchTemplate(padded, template, cv2.TM_CCORR)
    rows, columns = np.indices(scores.shape)
    shifts = columns - margin - box.left + 1j * (rows - margin - box.top)
    # Along a straight edge or a row of perforations many shifts fit: take the least.
    preference = 1 - FAR_PENALTY * np.abs(shifts) / (np.abs(shifts).max() + 1)
    scores = (scores * preference).astype(np.float32)
    peaks = np.where(scores == cv2.dilate(scores, np.ones((3, 3), np.uint8)), scores, -np.inf)

    def votes(place: int) -> float:
        top, left = divmod(place, scores.shape[1])
        moved = padded[top : top + box.height, left : left + box.width]
        return float(_agreement(template, moved).sum() * preference[top, left])

    return Move(1, complex(shifts.flat[max(np.argsort(-peaks, None, "stable")[:CANDIDATES].tolist(), key=votes)]))


def _refined(first: Layer, second: Layer, move: Move) -> tuple[Move, float]:
    """Lucas–Kanade steps in which each tile has a vote, and tiles that move otherwise lose theirs."""
    box = _tiled(first.region)
    template = first.detail[box.slices]
    across, down = (cv2.Sobel(first.detail, -1, dx, 1 - dx, ksize=1, scale=0.5)[box.slices] for dx in (1, 0))
    xx, xy, yy = _tiles(across * across), _tiles(across * down), _tiles(down * down)
    tensors = np.stack([xx, xy, xy, yy], axis=1).reshape(-1, 2, 2)
    rows, columns = np.indices((box.height // TILE, box.width // TILE)).reshape(2, -1)
    middle = complex(box.left + box.right - 1, box.top + box.bottom - 1) / 2
    centres = complex(box.left, box.top) + (columns + 1j * rows) * TILE + (TILE - 1) * (0.5 + 0.5j)
    span = max(box.width, box.height) / 2
    textured = np.minimum(_tiles(template * template) / FULL_TEXTURE, 1)
    height, width = second.detail.shape

    for _ in range(ITERATIONS):
        reading = Move(1, complex(box.left, box.top)).then(move).matrix
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        moved = cv2.warpAffine(second.detail, reading, (box.width, box.height), flags=flags)
        landing = move.turn * centres + move.shift - complex(width - 1, height - 1) / 2
        inside = (np.abs(landing.real) < (width - TILE) / 2 + 1) & (np.abs(landing.imag) < (height - TILE) / 2 + 1)
        agreement = _agreement(template, moved) * inside
        if agreement.sum() < LEAST_AGREEMENT:
            return move, 0.0
        error = template - moved
        pulls = np.stack([_tiles(across * error), _tiles(down * error)], axis=1)
        shift, turn = _consensus(tensors, pulls, (centres - middle) / span, agreement**2)
        move = Move(1 + turn / span, shift - middle * turn / span).then(move)
        if abs(shift) + abs(turn) < SETTLED:
            break
    support = float((agreement > AGREES) @ textured / (textured.sum() + 1e-9))
    return _across_edges(move, middle, np.tensordot(agreement, tensors, 1)), support


def _consensus(tensors: Array, pulls: Array, places: Array, trust: Array) -> tuple[complex, complex]:
    """The shift, and the turn about place 0, that best give each tile the displacement d with tensor·d = pull."""
    x, y, one, zero = places.real, places.imag, np.ones(len(places)), np.zeros(len(places))
    designs = np.stack([one, zero, x, -y, zero, one, y, x], axis=1).reshape(-1, 2, 4)
    responses = tensors @ designs
    normals = (designs.transpose(0, 2, 1) @ responses).reshape(-1, 16)
    targets = (designs * pulls[:, :, None]).sum(axis=1)
    strength = tensors[:, 0, 0] + tensors[:, 1, 1] + 1e-6
    solved = np.zeros(4)
    for _ in range(4):
        stray = np.hypot(*(pulls - (responses.reshape(-1, 4) @ solved).reshape(-1, 2)).T) / strength
        order = np.argsort(stray)
        usual = stray[order][np.searchsorted(np.cumsum(trust[order]), trust.sum() / 2)]
        weights = trust / (1 + (stray / (2 * usual + 0.005)) ** 2) ** 2
        damping = (weights @ strength) * np.diag([1e-3, 1e-3, 3e-3, 3e-3])
        solved = np.linalg.solve((weights @ normals).reshape(4, 4) + damping, weights @ targets)
    return complex(*solved[:2]), complex(*solved[2:])


def _across_edges(move: Move, middle: complex, tensor: Array) -> Move:
    """A region that holds only parallel lines says nothing about motion along them, so that is dropped."""
    (weak, strong), directions = np.linalg.eigh(tensor)
    if weak > ONE_WAY * strong:
        return move
    normal, turn = complex(*directions[:, 1]), move.turn / abs(move.turn)
    shift = normal * ((move(middle) - middle) / normal).real
    return Move(turn, middle + shift - turn * middle)
