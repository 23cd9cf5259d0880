"""Describes each candidate as a whole, by the numbers that the trees judge it on."""

import dataclasses

import cv2
import numpy as np

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.context import Context
from reelmend.core.motion.field import sample
from reelmend.core.steps.dirt.auto import candidates as spot
from reelmend.core.steps.dirt.auto import company
from reelmend.core.steps.dirt.auto.alignment import REACH, align, likeness, moved, resemblance
from reelmend.core.steps.dirt.auto.candidates import BODY, RIM, RING, Candidates, candidates_of
from reelmend.core.steps.dirt.auto.comparison import CELL
from reelmend.core.steps.dirt.auto.neighbours import Neighbour, neighbours_of, softened, working_area, working_level

Evidence = dict[str, Array]
"""One value for each candidate under each name. What cannot be measured, for want of neighbours, is left out."""

USUAL_S, USUAL_N = 6.0, 1.0
_BODY, _RIM, _RING = np.s_[:, :BODY], np.s_[:, BODY : BODY + RIM], np.s_[:, BODY + RIM :]
_WINDOWS = 3, 7, 17
_OUTWARDS = np.r_[0 : BODY + RIM, BODY + RIM : BODY + RIM + RING : 2]
_STEPS = (1, 0), (-1, 0), (0, 1), (0, -1)
# The peak comes first and the ring is mixed in, so that a search for look-alikes can give up early.
_TEMPLATE = np.array([0, 12, 42, 4, 66, 18, 26, 54, 8, 78, 21, 32, 2, 48, 15, 72, 6, 37, 10, 60])


def first_look(context: Context, found: Candidates) -> Evidence:
    """What is quick to measure, and settles most candidates."""
    neighbours = neighbours_of(context, context.index)
    evidence = _shape(context, found) | _appearance(context, found) | _company(context, found, neighbours)
    evidence["neighbours"] = np.full(len(found), len(neighbours))
    evidence["one_sided"] = np.full(len(found), len({each.steps > 0 for each in neighbours}) < 2)
    return evidence


def second_look(context: Context, found: Candidates, first: Evidence, chosen: Array) -> Evidence:
    """All the evidence on the chosen candidates, for which each neighbour is aligned and searched."""
    known = {name: values[chosen] for name, values in first.items()}
    neighbours = neighbours_of(context, context.index)
    some = dataclasses.replace(found, table=found.table[chosen], points=found.points[chosen])
    return known | _against_neighbours(context, some, neighbours, known) if neighbours else known


def _shape(context: Context, found: Candidates) -> Evidence:
    table, area = found.table.T, working_area(context)
    x, y = table[spot.X], table[spot.Y]
    major, minor, _ = _axes(found)
    return {
        "elongation": major / minor,
        "bend": minor * (table[spot.PERIMETER] + 1) / table[spot.AREA],
        "sign": table[spot.SIGN],
        "peak": table[spot.PEAK],
        "mean": table[spot.MEAN],
        "area": table[spot.AREA],
        "length": table[spot.LENGTH],
        "thickness": table[spot.AREA] / (table[spot.PERIMETER] + 1),
        "compactness": table[spot.AREA] / table[spot.LENGTH] ** 2,
        "raggedness": table[spot.PERIMETER] / table[spot.LENGTH],
        "skirt": table[spot.SKIRTED] / table[spot.AREA],
        "threshold": table[spot.THRESHOLD],
        "peak_over_threshold": table[spot.PEAK] / table[spot.THRESHOLD],
        "unrest": table[spot.THRESHOLD] / found.automatic_threshold,
        "to_edge": np.minimum.reduce([x - area.left, area.right - x, y - area.top, area.bottom - y]).clip(0, 40),
    }


def _axes(found: Candidates) -> tuple[Array, Array, Array]:
    """Each body's spread along and across its longest direction, and that direction as an angle."""
    x, y = (found.points[_BODY] - found.points[_BODY].mean(1, keepdims=True)).transpose(2, 0, 1)
    xx, yy, xy = (x * x).mean(1), (y * y).mean(1), (x * y).mean(1)
    middle, half_gap = (xx + yy) / 2 + 0.2, np.hypot((xx - yy) / 2, xy)
    return np.sqrt(middle + half_gap), np.sqrt(middle - half_gap), np.arctan2(2 * xy, xx - yy) / 2


def _slopes(image: Array, points: Array) -> Array:
    """The gradient at each point, as complex numbers."""
    east, west, south, north = (sample(image, points + np.array(step, np.float32)) for step in _STEPS)
    return np.asarray((east - west) + 1j * (south - north))


def _appearance(context: Context, found: Candidates) -> Evidence:
    """What the picture alone shows. Levels are turned so that the spot is always the high side."""
    levels = sample(softened(context, context.index), found.points)
    picture, level = context.picture, working_level(context.picture)
    sign, peak = found.table[:, spot.SIGN], found.table[:, spot.PEAK]
    turned, sharp = sign[:, None] * levels, sign[:, None] * sample(picture.reduced(level), found.points)
    body, ring, top = turned[_BODY].mean(1), turned[_RING].mean(1), sharp[_BODY].max(1)
    overview = softened(context, context.index)[working_area(context).slices][::6, ::6]
    extreme = np.where(sign > 0, overview.max(), -overview.min())
    contrast, spread = body - ring, turned[_RING].std(1)
    outline = np.sort(np.abs(_slopes(softened(context, context.index), found.points[_RIM])), axis=1)
    evidence = {
        "outline_weakest": outline[:, 2] / peak,
        "outline_typical": outline[:, RIM // 2] / peak,
        "outline_strongest": outline[:, -2] / peak,
        "contrast": contrast,
        "top_contrast": top - ring,
        "contrast_share": contrast / found.table[:, spot.MEAN],
        "contrast_over_ring": contrast / (spread + 1),
        "beyond_ring": (turned[:, 0] - turned[_RING].max(1)) / peak,
        "ring_spread": spread,
        "ring_alike": (turned[_RING] > (body - 0.3 * found.table[:, spot.MEAN])[:, None]).mean(1),
        "rim_alike": (turned[_RIM] > body[:, None]).mean(1),
        "edge": (body - turned[_RIM].mean(1)) / peak,
        "slope": (top - sharp[_RIM].mean(1))
        / np.maximum(1, found.table[:, spot.AREA] / (found.table[:, spot.PERIMETER] + 1)),
        "sharpness": (sharp - turned)[_BODY].mean(1) / peak,
        "rim_sharpness": (sharp - turned)[_RIM].mean(1) / peak,
        "inner_detail": (sharp - turned)[_BODY].std(1) / peak,
        "ring_detail": (sharp - turned)[_RING].std(1),
        "body_spread": turned[_BODY].std(1) / peak,
        "headroom": extreme - top,
        "opacity": peak / (peak + np.maximum(extreme - turned[:, 0], 0)),
    }
    if picture.channels == 3:
        places = (found.points[:, np.r_[0:8, BODY + RIM : BODY + RIM + RING : 6]].astype(np.intp) << level) + (
            1 << level
        ) // 2
        colours = picture.colour_at(places[..., 0], places[..., 1])
        chroma = colours[..., ::2] - colours[..., 1:2]
        inner, outer = chroma[:, :8].mean(1), chroma[:, 8:].mean(1)
        if np.abs(chroma).mean() > 0.75:  # black and white film in a colour file says nothing
            evidence["saturation"], evidence["ring_saturation"] = np.hypot(*inner.T), np.hypot(*outer.T)
            evidence["new_colour"] = np.hypot(*(inner - (1 - evidence["opacity"])[:, None] * outer).T) / (peak + 5)
    return evidence


def _against_neighbours(
    context: Context, found: Candidates, neighbours: tuple[Neighbour, ...], known: Evidence
) -> Evidence:
    levels = sample(softened(context, context.index), found.points)
    level, sign, mean = working_level(context.picture), known["sign"][:, None], known["mean"]
    ring_points = np.ascontiguousarray(found.points[_RING])
    seen, errors, motions, twins = [], [], [], list[Evidence]()
    outline = _slopes(softened(context, context.index), found.points[_RIM])
    for neighbour in neighbours:
        other, motion = softened(context, neighbour.index), neighbour.motion.at(found.points, level)
        exposed = (levels - np.float32(neighbour.offset)) / np.float32(neighbour.gain)
        moves = align(
            np.ascontiguousarray(exposed[_RING]), ring_points, np.ascontiguousarray(motion[_RING]), other, 1.0, 2
        )
        arrivals = moved(found.points, motion, moves)
        there = sample(other, arrivals)
        flicker = (exposed - there)[_RING].clip(-12, 12).mean(1, keepdims=True)
        seen.append(sign * ((there + flicker) * neighbour.gain + neighbour.offset))
        errors.append(moves[:, 3] * neighbour.gain)
        motions.append(motion)
        if len(twins) < 2:
            twins.append(_twins(found, exposed - flicker, arrivals, other, neighbour.gain, outline))

    turned, there, error = sign * levels, np.stack(seen), np.stack(errors)
    gaps = turned - there
    contrast = gaps[:, :, :BODY].mean(2)
    order, spots = np.argsort(error, axis=0, kind="stable"), np.arange(len(found))
    best, second = order[0], order[min(1, len(order) - 1)]
    expected, gap = there[best, spots], gaps[best, spots]
    under = expected[_BODY] - expected[_BODY].mean(1, keepdims=True)
    near = np.s_[:2]
    evidence = {
        "best_error": error[best, spots],
        "best_contrast": contrast[best, spots] / mean,
        "best_significance": contrast[best, spots] / (error[best, spots] + 0.5),
        "best_significance_by_area": contrast[best, spots] / (error[best, spots] + 0.5) * np.sqrt(known["area"]),
        "error_over_texture": error[best, spots] / (known["ring_spread"] + 1),
        "error_over_noise": error[best, spots] / found.automatic_threshold,
        "ring_outliers": np.abs(gap[_RING]).max(1) / mean,
        "rim_gap": gap[_RIM].mean(1) / mean,
        "rim_unevenness": gap[_RIM].std(1) / mean,
        "gap_unevenness": gap[_BODY].std(1) / mean,
        "expected_contrast": (expected[_BODY].mean(1) - expected[_RING].mean(1)) / mean,
        "expected_spread": under.std(1) / mean,
        "showing_through": (under * turned[_BODY]).mean(1) / (under.var(1) + 4),
        "rank_distance": (turned[:, 0] - there[near].max(axis=(0, 2))) / known["peak"],
        "least_contrast": contrast.min(0) / mean,
        "least_near_significance": contrast[near].min(0) / (error[near].mean(0) + 0.5),
        "roughness": np.mean([motion[_RING].std(1).sum(1) for motion in motions[near]], axis=0),
        "pull": np.mean([np.abs(m[_BODY].mean(1) - m[_RING].mean(1)).sum(1) for m in motions[near]], axis=0),
    }
    own_motion = [
        motion[_RING].mean(1) - np.median(each.motion.vectors[::9, ::9], axis=(0, 1)) / 2**level
        for motion, each in zip(motions[near], neighbours, strict=False)
    ]
    heading = _axes(found)[2]
    evidence["streak"] = np.abs(own_motion[0][:, 0] * np.cos(heading) + own_motion[0][:, 1] * np.sin(heading))
    pairs = {
        "near_error": error[near],
        "near_contrast": contrast[near] / mean,
        **{name: [each[name] for each in twins] for name in twins[0]},
        "own_speed": [np.hypot(*motion.T) for motion in own_motion],
    }
    if len(neighbours) > 1:
        evidence["near_disagreement"] = np.abs(there[0] - there[1])[_BODY].mean(1) / mean
        evidence["best_disagreement"] = np.abs(expected - there[second, spots])[_BODY].mean(1) / mean
        evidence["disagreement"] = there[:, :, :BODY].std(0).mean(1) / mean
        evidence["swerve"] = np.hypot(*(own_motion[0] / neighbours[0].steps - own_motion[1] / neighbours[1].steps).T)
    if len(neighbours) > 2:
        pairs |= {"far_error": error[2:], "far_contrast": contrast[2:] / mean}
    return evidence | _extremes(pairs)


def _twins(found: Candidates, levels: Array, arrivals: Array, other: Array, gain: float, outline: Array) -> Evidence:
    """Whether a neighbour has something like the spot, at or near the place where it should be."""
    scale = gain / found.table[:, spot.MEAN]
    template, places = levels.take(_TEMPLATE, 1), arrivals.take(_TEMPLATE, 1)
    rigid = (found.points + (arrivals - found.points)[_RING].mean(1, keepdims=True)).take(_OUTWARDS, 1)
    padded = cv2.copyMakeBorder(other, *(REACH,) * 4, cv2.BORDER_REPLICATE)
    tight, loose = resemblance(levels.take(_OUTWARDS, 1), rigid, padded, BODY + RIM).transpose(1, 2, 0)
    # Dirt brings its own outline. A gap left by wrong motion owes much of its outline to the neighbour.
    change = outline - _slopes(other, arrivals[_RIM]) * gain
    return {
        "twin": likeness(template, places, other, 3, 1) * scale,
        "distant_twin": likeness(template, places, other, 50, 5) * scale,
        "tight_twin": np.sqrt(tight[0].clip(0)) * scale,
        "tight_twin_in_shape": tight[1],
        "tight_twin_in_pattern": tight[2],
        "loose_twin": np.sqrt(loose[0].clip(0)) * scale,
        "loose_twin_in_shape": loose[1],
        "loose_twin_in_pattern": loose[2],
        "own_outline": ((change.conj() * outline).real / (np.abs(change) ** 2 + 4)).clip(0, 1.2).mean(1),
    }


def _company(context: Context, found: Candidates, neighbours: tuple[Neighbour, ...]) -> Evidence:
    def outline(index: int, each: Candidates) -> Array:
        peaks = each.points[:, 0].astype(np.intp)
        return company.outline(each.table, softened(context, index)[peaks[:, 1], peaks[:, 0]])

    spots, level = outline(context.index, found), working_level(context.picture)
    centres = np.ascontiguousarray(spots[:, :2])
    here = company.crowding(spots, centres, spots, True)
    area = working_area(context)
    strength = np.sort(spots[:, 4])
    as_strong = len(spots) - np.searchsorted(strength, spots[:, 4] - 0.35)
    chance = as_strong * (np.pi * company.FAR**2 / 3) / (area.width * area.height)
    evidence = dict(zip(("crowd", "opposite_crowd", "wide_crowd", "kin"), here.T, strict=True))
    evidence["crowd_over_chance"] = here[:, 2] / (chance + 0.1)
    own = found.table[:, spot.SKIRTED] * np.minimum(found.table[:, spot.MEAN], 25) / CELL**2
    for cells, around in zip(_WINDOWS, _commotion(found, centres, area), strict=True):
        evidence[f"commotion_{cells}"] = around - own / cells**2
    others, places, commotions = [], [], []
    for neighbour in neighbours[:2]:
        theirs = candidates_of(context, neighbour.index, None, USUAL_S, USUAL_N)
        others.append(outline(neighbour.index, theirs))
        places.append(centres + neighbour.motion.at(found.points[_RING][:, ::6].copy(), level).mean(1))
        commotions.append(_commotion(theirs, places[-1], area))
    if others:
        evidence |= _extremes(
            {f"next_commotion_{cells}": [each[k] for each in commotions] for k, cells in enumerate(_WINDOWS)}
        )
        crowds = np.stack([company.crowding(spots, *pair, False) for pair in zip(places, others, strict=True)])
        names = "next_crowd", "next_opposite_crowd", "next_wide_crowd", "next_kin"
        evidence |= _extremes(dict(zip(names, crowds.transpose(2, 0, 1), strict=True)))
        evidence["next_crowd_over_chance"] = crowds[..., 2].mean(0) / (chance + 0.1)
    if len(others) == 2:
        ratio = neighbours[1].steps / neighbours[0].steps
        evidence["trail"] = company.trail(spots, others[0], places[0], others[1], places[1], ratio)
    return evidence


def _commotion(found: Candidates, places: Array, area: Box) -> list[Array]:
    """The mean commotion in windows of each size around the places."""
    cells = ((places - np.array(area[:2], np.float32)) / CELL - 0.5)[None]
    return [sample(cv2.blur(found.commotion, (side, side)), cells)[0] for side in _WINDOWS]


def _extremes(per_neighbour: dict[str, Array | list[Array]]) -> Evidence:
    """Which neighbour is earlier does not matter, so each measure is given as its least and its greatest."""
    lows = {f"{name}_low": np.min(values, axis=0) for name, values in per_neighbour.items()}
    return lows | {f"{name}_high": np.max(values, axis=0) for name, values in per_neighbour.items()}
