"""Searches one block of pictures for gate dirt, and calls on the rest of the reel where they stand still."""

import contextlib
import itertools
from collections.abc import Sequence

import cv2
import numpy as np

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.base.geometry import Box, Region
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.matte import Matte
from reelmend.core.edits.tracks import CONFIDENT, Track
from reelmend.core.media.source import UnreadableFrame
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.gate.judging import CRISP, judged
from reelmend.core.search.gate.marks import FEWEST_PICTURES, Mark, Scenes, mark_at
from reelmend.core.search.gate.seeds import Seed, fixedness, seeds_in
from reelmend.core.steps.scratches.detectors.auto import Inspected
from reelmend.core.steps.scratches.detectors.glimpse import Glimpse, luma_in
from reelmend.core.steps.scratches.detectors.strips import Grid

WITNESSES = 8
"""Frames spread over the reel, always the same ones."""
STILL = 0.3
"""Working pixels a picture. Under this much motion, a mark cannot be told from the scene by one shot."""
SAME_SCENE = 0.5
"""The correlation of their detail, from which two pictures are not independent witnesses."""
LONGEST = 0.5
"""Of the picture's height. A longer upright mark is a scratch."""
BESIDE = 14
"""Working pixels from a scratch, within which its flank can pass for a fainter mark."""
HAIR_LIKE, HAIR_ROOT = 0.7, 4
"""A line under this share of the height may be a hair, if it starts within so many working pixels of the edge."""
PEER = 0.15
"""Of its strength: a weaker seed beside a mark is not another letter of the same caption."""
PIXEL_AREA = 4
"""A mark no larger is a dead or hot pixel, under which nothing is left."""


def find_gate_dirt(
    pipeline: Pipeline, pictures: Sequence[Inspected], grid: Grid, frames: range, lines: Sequence[Track], offer: float
) -> list[Track]:
    """The marks with a confidence of `offer` or more, cut to `frames`. What lies on one of `lines` is left to that."""
    glimpses = [each.glimpse for each in pictures]
    starts = [at for at, each in enumerate(pictures) if each.starts_shot and at]
    shots = list(itertools.starmap(range, itertools.pairwise([0, *starts, len(pictures)])))
    pairs = [pair for pair in itertools.pairwise(glimpses) if pair[0].flow is not None]
    means = [_mean(glimpses[shot.start : shot.stop]) for shot in sorted(shots, key=len, reverse=True)]
    others = _unlike(means[:1], means[1:])
    if len(others) < len(means) - 1:  # a jump cut tells nothing
        shots = [range(len(pictures))]
    flows = [each.flow for each in glimpses if each.flow is not None]
    travel, witnesses = float(np.median([np.median(np.abs(each).max(axis=2)) for each in flows] or [0])), []
    if travel < STILL:
        read = range(pictures[0].copies.start, pictures[-1].copies.stop)
        witnesses = _unlike(means, _witnesses(pipeline, grid, read))
    if len(pictures) < FEWEST_PICTURES and not witnesses:
        return []
    mean, whole = _mean(glimpses), Box.of(means[0])
    scenes = Scenes(glimpses, shots, witnesses, mean, fixedness(mean, pairs), travel)
    seeds = seeds_in(mean, scenes.votes, [means[0], *others, *witnesses])
    scratched = _scratched(lines, grid, whole, len(frames))
    taken, tracks = np.zeros(mean.shape, bool), []
    for seed in seeds:
        pipeline.progress.check()
        place = seed.region.box.slices
        on_line = (scratched[place] > seed.depth)[seed.region.mask]
        if (
            _is_line(seed, whole)
            or taken[place][seed.region.mask].mean() > 0.5
            or (on_line.mean() > 0.5 and not _rooted(seed, scratched))
        ):
            continue
        if (mark := mark_at(seed, scenes)) is None or taken[mark.box.slices][mark.body].mean() > 0.3:
            continue
        peers = [each.region for each in seeds if each.bright == seed.bright and each.strength > PEER * seed.strength]
        confidence, reasons = judged(mark, peers, scenes)
        shown = [frame for at in mark.pictures for frame in pictures[at].copies if frame in frames]
        if reasons and confidence >= offer:
            # Beside a dark mark the picture seems a bright one.
            taken |= Region(mark.box, mark.body).grown(7).mask_in(whole)
            tracks += [Track(pieces=(Piece.of(_lines(mark, grid, shown), confidence, reasons),))] if shown else []
    return tracks


def _mean(glimpses: Sequence[Glimpse]) -> Plane:
    total = np.zeros(glimpses[0].luma.shape, np.float32)
    for each in glimpses:
        total += each.luma
    return total / np.float32(len(glimpses))


def _witnesses(pipeline: Pipeline, grid: Grid, beyond: range) -> list[Plane]:
    reel, found = pipeline.reel, []
    for index in sorted({int((place + 0.5) / WITNESSES * len(reel)) for place in range(WITNESSES)} - set(beyond)):
        with contextlib.suppress(UnreadableFrame):
            luma = reel.cache.get(("witness", index, grid), lambda index=index: luma_in(reel.picture(index), grid))  # type: ignore[misc]
            found.append(luma.astype(np.float32))
    return found


def _unlike(known: Sequence[Plane], pictures: Sequence[Plane]) -> list[Plane]:
    """Those that show another scene than any known, or than each other."""

    def detail(picture: Plane) -> Array:
        small = cv2.resize(picture, (64, 48), interpolation=cv2.INTER_AREA)
        edges = np.tanh((small - cv2.blur(small, (7, 7))) / 4).ravel()
        return np.asarray(edges / (np.linalg.norm(edges) + 1e-6))

    seen, unlike = [detail(each) for each in known], []
    for picture in pictures:
        if max(np.dot(seen, own := detail(picture))) < SAME_SCENE:
            seen.append(own)
            unlike.append(picture)
    return unlike


def _scratched(lines: Sequence[Track], grid: Grid, whole: Box, frames: int) -> Plane:
    """The depth in levels up to which a mark is put down to a lasting line: any on the line, and less beside it."""
    depths, rows = np.zeros((whole.height, whole.width), np.float32), np.arange(whole.height)
    at = (rows + grid.box.top) * grid.scale
    for track in lines:
        if track.confidence >= 0.5 and not track.group and 2 * (track.last - track.first + 1) > frames:
            some = track.pieces[0].lines
            counts = np.zeros_like(depths)
            for line in (some := some[:: 1 + len(some) // 5]):
                reaches = np.where((at >= line.top) & (at < line.bottom), line.reaches(at) / grid.scale, -1)
                counts += np.abs(np.arange(whole.width) - grid.column(line.centres(at))[:, None]) <= reaches[:, None]
            beside = cv2.dilate((counts > 0).view(np.uint8), np.ones((1, 2 * BESIDE + 1), np.uint8))
            if track.summary.bottom - track.summary.top < HAIR_LIKE * grid.area.height:
                counts[:HAIR_ROOT] = counts[-HAIR_ROOT:] = beside[:HAIR_ROOT] = beside[-HAIR_ROOT:] = 0
            depths = np.maximum(depths, np.where(counts > 0.7 * len(some), 255, beside * abs(track.summary.contrast)))
    return depths


def _rooted(seed: Seed, scratched: Plane) -> bool:
    """Whether it starts at the top or the bottom, where no line that is too long for a hair runs."""
    box = seed.region.box
    row = 0 if box.top < HAIR_ROOT else -1 if box.bottom > len(scratched) - HAIR_ROOT else None
    return row is not None and not scratched[row, box.left : box.right].any()


def without_hairs(lines: Sequence[Track], marks: Sequence[Track]) -> list[Track]:
    """An upright hair looks like a short scratch, but is measured better as what it is."""
    boxes = [each.pieces[0].lines[0].box for each in marks if each.confidence >= CONFIDENT]

    def is_hair(track: Track) -> bool:
        its = track.summary
        shared = (min(its.bottom, box.bottom) - max(its.top, box.top) for box in boxes if box.left <= its.x < box.right)
        return not track.group and 2 * max(shared, default=0) > its.bottom - its.top

    return [track for track in lines if not is_hair(track)]


def _is_line(seed: Seed, whole: Box) -> bool:
    """Whether it is a scratch, the border of the picture, or too large to look into."""
    box = seed.region.box
    along_border = not box.meets(whole.grown(-5)) and max(box.width, box.height) > 8
    return along_border or box.height > LONGEST * whole.height or box.width > LONGEST * whole.width


def _lines(mark: Mark, grid: Grid, frames: Sequence[int]) -> list[Line]:
    box = Box(*(edge * grid.scale for edge in mark.box.moved(grid.box.left, grid.box.top)))
    opacity = mark.body.astype(np.float32) if mark.body.sum() <= PIXEL_AREA and mark.crispness > CRISP else mark.opacity
    x, matte = (box.left + box.right - 1) / 2, Matte(opacity, mark.tremble).packed
    return [Line(frame, box.top, box.bottom, x, x, x, box.width, mark.contrast, matte=matte) for frame in frames]
