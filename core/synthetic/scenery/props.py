"""Trees, lamps, boats, a tram, people and birds."""

import functools

import cv2
import numpy as np
from numpy.random import Generator

from reelmend.core.base.arrays import Array, Plane
from reelmend.core.synthetic.scenery.sheet import Sheet, arc, mottle
from reelmend.core.synthetic.scenery.stage import HAZE, Camera, Flat

POSES = 20
"""The frames that two steps take."""


def sky(rng: Generator, camera: Camera) -> Plane:
    """Fair-weather cloud, which crowds together towards the horizon and is lit from above."""
    layer = mottle(rng, (512, 512), (60, 60), 6)
    y, x = np.indices((camera.height, camera.width), np.float32)
    rise = np.abs(camera.centre[1] - y) / camera.focal
    far = 1 / (rise + 0.22)
    across = 256 + 130 * far * (x - camera.centre[0]) / camera.focal
    here, above = (
        cv2.remap(layer, across, 120 * far - 100 - lift, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        for lift in (0, 4)
    )
    cloud = np.clip(here * 1.3 + 0.2, 0, 1)
    light = 0.56 + cloud * (0.4 + 0.16 * np.clip(here - above, -1, 1) - 0.1 * np.clip(here - 0.6, 0, 2))
    return np.asarray(light + (HAZE + 0.08 - light) * np.exp(-6 * rise), np.float32)


def tree(rng: Generator, x: float, ground: float, z: float, height: float) -> Flat:
    sheet = Sheet(9, 12, 26)
    sheet.turned(4.5, [(0, 0.3), (0.6, 0.2), (5, 0.15)], 0.07)
    angles, reach = rng.uniform(0, 2 * np.pi, 85), np.sqrt(rng.random(85))
    boughs = np.stack([4.5 + 3.2 * reach * np.cos(angles), 7.4 + 3.5 * reach * np.sin(angles)], axis=1)
    for bough in boughs[:14]:
        sheet.stroke([(4.5, rng.uniform(3, 5)), (0.6 * 4.5 + 0.4 * bough[0], 0.5 * bough[1] + 2.4), bough], 0.1, 0.05)
    face = sheet.lit(0)
    for bough in boughs[np.argsort(-reach + rng.normal(0, 0.3, 85))]:
        offsets = rng.normal(0, (0.4, 0.27), (260, 2))
        lit = 0.5 + offsets @ (-0.5, 1.3) + (bough - (4.5, 7.4)) @ (-0.07, 0.07) + rng.normal(0, 0.25, 260)
        leaves = np.stack([0.06 + 0.07 * lit.clip(0, 1), 0.24 * lit.clip(0, 1.3) ** 2, np.ones(260)], axis=1)
        columns, rows = (((bough + offsets) * (1, -1) + (0, 12)) * 26).astype(int).clip(0, (232, 310)).T
        for down, across in (0, 0), (0, 1), (1, 0), (1, 1):
            face[rows + down, columns + across] = leaves
    return Flat(face, (x - 0.375 * height, ground, z), (0.75 * height, 0, 0), (0, height, 0))


def lamp_post() -> Sheet:
    sheet, iron = Sheet(0.8, 4.3, 150), 0.05
    foot = [(0, 0.17), (0.12, 0.17), (0.18, 0.12), (0.75, 0.11), (0.8, 0.14), (0.88, 0.08), (1.05, 0.06), (1.1, 0.085)]
    shaft = [(1.16, 0.055), (2.95, 0.036), (3.0, 0.07), (3.06, 0.035), (3.2, 0.03), (3.26, 0.07), (3.3, 0.02)]
    sheet.turned(0.4, foot + shaft, iron)
    sheet.stroke([(0.12, 3.1), (0.68, 3.1)], 0.025, iron)
    pane = [(0.29, 3.42), (0.17, 3.9), (0.63, 3.9), (0.51, 3.42)]
    sheet.shape(pane, 0.5)
    sheet.shape([(0.45, 3.42), (0.51, 3.9), (0.63, 3.9), (0.51, 3.42)], 0.3)
    sheet.oval(0.39, 3.68, 0.035, 0.06, 0.9)
    sheet.stroke([(0.39, 3.3), (0.39, 3.62)], 0.015, iron)
    sheet.stroke([*pane, pane[0]], 0.022, iron)
    sheet.stroke([(0.45, 3.42), (0.51, 3.9)], 0.015, iron)
    sheet.stroke(arc(0.4, 3.42, 0.11, 0.14, 180, 360), 0.018, iron)
    sheet.turned(
        0.4, [(3.9, 0.26), (3.93, 0.25), (4.07, 0.07), (4.14, 0.06), (4.15, 0.09), (4.2, 0.02), (4.3, 0.01)], 0.07
    )
    for x in 0.12, 0.68:
        sheet.oval(x, 3.1, 0.025, 0.025, iron)
    return sheet


def railing(length: float) -> Sheet:
    sheet, iron = Sheet(length, 1.15, 110), 0.045
    for height, thickness in (0.92, 0.045), (0.5, 0.028):
        sheet.box(0, height, length, height + thickness, iron, 0.02)
        sheet.box(0, height + 0.7 * thickness, length, height + thickness, 0.22, 0.02)
    post = [
        (0, 0.08),
        (0.15, 0.05),
        (0.46, 0.035),
        (0.51, 0.06),
        (0.57, 0.035),
        (0.88, 0.03),
        (0.94, 0.06),
        (1.01, 0.025),
    ]
    for x in np.arange(0.5, length, 1.7):
        sheet.turned(x, [*post, (1.05, 0.05), (1.09, 0.05), (1.12, 0.01)], iron)
    return sheet


def _hull(sheet: Sheet, rng: Generator, left: float, right: float, tone: float) -> None:
    along = np.linspace(0, 1, 24)
    sheer = np.stack([left + along * (right - left), 0.85 + 2.2 * (along - 0.56) ** 2], axis=1)
    sheet.shape(np.vstack([sheer, [(right - 0.6, 0), (left + 0.9, 0)]]), tone, 0.1)
    for drop, thickness, shade in (0, 0.11, 0.5), (0.28, 0.07, 2.2 * tone), (0.55, 0.04, 0.5 * tone):
        sheet.stroke(sheer[1:-1] - (0, drop) if drop else sheer, thickness, shade, 0.16)
    sheet.weathered(rng, 0.25)


def sailing_barge(rng: Generator) -> Sheet:
    sheet, mast = Sheet(16, 15, 30), rng.uniform(12, 14.8)
    sheet.box(10.5, 0.8, 13, 1.9, 0.42)
    sheet.box(10.35, 1.85, 13.15, 2, 0.2, 0.15)
    for x in 10.9, 11.6, 12.3:
        sheet.box(x, 1.35, x + 0.35, 1.65, 0.03, -0.05)
    for x in np.arange(6.5, 10, 0.72):
        sheet.turned(x, [(0.8, 0.27), (1.25, 0.35), (rng.uniform(1.5, 1.9), 0.27)], rng.uniform(0.15, 0.4))
    sheet.turned(5.6, [(0.8, 0.14), (mast, 0.05)], 0.12)
    sheet.stroke([(2.5, 1.3), (0.1, 2.2)], 0.1, 0.1)
    for x, y in (0.2, 2.2), (2.2, 1.5), (4.8, 1), (5.2, 1), (6.4, 1), (13, 3.1):
        sheet.stroke([(x, y), (5.6, mast - rng.uniform(0.5, 2.5))], 0.03, 0.07)
    boom = np.linspace((5.7, 2.5), (13, 3.1), 16)
    furled = boom + np.stack([np.zeros(16), np.linspace(0.7, 0.2, 16) + rng.normal(0, 0.06, 16)], axis=1)
    sheet.shape(np.vstack([boom, furled[::-1]]), 0.55, 0.1)
    sheet.stroke(boom, 0.12, 0.1, 0.15)
    _hull(sheet, rng, 2, 15, rng.uniform(0.04, 0.1))
    return sheet


def steam_launch(rng: Generator) -> Sheet:
    sheet = Sheet(11, 4.6, 44)
    sheet.box(3, 0.8, 4.6, 2.7, 0.3)
    sheet.box(4.6, 0.8, 8.2, 1.85, 0.62)
    sheet.box(2.85, 2.7, 4.75, 2.8, 0.6, 0.15)
    sheet.box(4.6, 1.85, 8.35, 1.94, 0.25, 0.15)
    for x in 3.15, 3.87:
        sheet.box(x, 1.9, x + 0.58, 2.55, 0.03, -0.06)
    for x in np.arange(5.1, 8, 0.65):
        sheet.oval(x, 1.45, 0.14, 0.14, 0.03, -0.05)
    sheet.turned(5.5, [(1.94, 0.33), (4.4, 0.3), (4.5, 0.36)], 0.05)
    sheet.turned(5.5, [(3.6, 0.315), (3.95, 0.31)], 0.6)
    sheet.stroke([(0.4, 1.6), (2.4, 4.4), (2.4, 1)], 0.04, 0.08)
    sheet.stroke([(7.6, 1.9), (5.6, 3.5)], 0.025, 0.08)
    sheet.stroke([(10.2, 1.2), (10.6, 2.7)], 0.04, 0.08)
    sheet.turned(9.1, [(0.9, 0.15), (1.6, 0.2), (2.15, 0.23), (2.27, 0.06), (2.38, 0.11), (2.52, 0.1)], 0.07)
    _hull(sheet, rng, 0.3, 10.6, 0.05)
    return sheet


def tram(rng: Generator) -> tuple[Sheet, Sheet]:
    """Its front and its side."""
    front, side = Sheet(2.3, 5.6, 60), Sheet(8, 5.6, 24)
    for sheet, panes in (front, 3), (side, 7):
        width = sheet.width
        sheet.box(0.25, 0, width - 0.25, 0.6, 0.015, -0.3)
        sheet.box(0.05, 0.5, width - 0.05, 1.55, 0.13)
        sheet.box(0.05, 1.55, width - 0.05, 2.95, 0.62)
        sheet.box(0.02, 1.5, width - 0.02, 1.58, 0.7, 0.06)
        sheet.box(0.02, 0.5, width - 0.02, 0.62, 0.04, 0.12)
        edges = np.linspace(0.16, width - 0.06, panes + 1)
        for left, right in zip(edges[:-1], edges[1:] - 0.1, strict=True):
            sheet.box(left, 1.75, right, 2.72, 0.04, -0.08)
            sheet.box(left + 0.1, 2.2, right - 0.15, 2.55, rng.uniform(0.04, 0.2), -0.08)
        sheet.shape(arc(width / 2, 2.92, width / 2, 0.3, 0, 180), 0.25, 0.2)
    front.turned(1.15, [(1.75, 0.22), (2.1, 0.22), (2.2, 0.06), (2.3, 0.1), (2.45, 0.1)], 0.03)
    front.oval(1.15, 2.3, 0.075, 0.09, 0.4, 0.05)
    front.box(0.55, 3.12, 1.75, 3.46, 0.75, 0.2)
    front.lettering("GARE", 0.68, 3.14, 1.62, 3.44, 0.03)
    front.oval(1.15, 1.1, 0.19, 0.19, 0.04, 0.1)
    front.oval(1.15, 1.1, 0.13, 0.13, 0.85, 0.12)
    front.lettering("12", 0.3, 0.92, 0.65, 1.27, 0.7)
    front.stroke([(1.15, 3.46), (1.3, 5.6)], 0.04, 0.04)
    for sheet in front, side:
        sheet.weathered(rng, 0.12)
    return front, side


@functools.lru_cache(maxsize=400)
def walker(kind: int, pose: int, *, across: bool, density: float) -> Array:
    """The lit face of a man in a coat or a woman in a long skirt, walking to the right or along the line of sight."""
    sheet, woman = Sheet(1.1, 1.9, density), kind % 3 == 1
    cloth = (0.035, 0.06, 0.1, 0.045, 0.45, 0.03)[kind % 6]
    phase = 2 * np.pi * pose / POSES
    swing, x = float(np.sin(phase)), 0.55
    bob = 0.018 * float(np.cos(2 * phase))
    girth = 0.78 if across else 1.0
    for side in -1, 1:
        step, lift = side * swing, max(0.0, side * float(np.cos(phase)))
        if across:
            hip, knee, foot = x, x + 0.17 * step + 0.09 * lift, x + 0.3 * step - 0.1 * lift
        else:
            hip, knee, foot = x + 0.09 * side, x + 0.085 * side, x + 0.065 * side
        sheet.stroke([(hip, 0.9), (knee, 0.5)], 0.15, 0.04, 0.03)
        sheet.stroke([(knee, 0.5), (foot, 0.08 + 0.1 * lift)], 0.1, 0.04, 0.03)
        sheet.stroke([(foot, 0.04 + 0.1 * lift), (foot + 0.12 * across, 0.03 + 0.07 * lift)], 0.06, 0.02)
    hem = [(0.1, 0.34), (0.6, 0.26), (0.92, 0.2), (1.06, 0.12)] if woman else [(0.62, 0.24), (1.05, 0.19)]
    body = [*hem, (1.3, 0.19), (1.42, 0.2), (1.5, 0.07)]
    sheet.turned(x + 0.012 * swing, [(y + bob, girth * radius) for y, radius in body], cloth)
    if kind % 6 == 1:
        sheet.turned(x, [(y + bob, girth * radius) for y, radius in body[3:]], 0.6)
    for side in (1,) if across else (-1, 1):
        shoulder = x if across else x + 0.19 * side
        reach = -0.17 * swing if across else 0.06 * side
        hand = shoulder + 1.2 * reach, 0.86 + 0.03 * side * swing
        sheet.stroke([(shoulder, 1.38 + bob), (shoulder + 0.7 * reach, 1.12), hand], 0.09, 1.2 * cloth, 0.12)
    sheet.oval(x + 0.02 * across, 1.59 + bob, 0.075, 0.1, 0.33 if across or kind % 2 else 0.1, 0.05)
    hat, brim = (0.55 if kind % 4 == 1 or kind % 5 == 2 else 0.03), (0.2 if woman else 0.14)
    sheet.turned(
        x, [(1.65 + bob, brim), (1.675 + bob, brim), (1.68 + bob, 0.095), (1.76 + bob, 0.085), (1.79 + bob, 0.04)], hat
    )
    return sheet.lit(0)


def bird(phase: float, tone: float) -> Sheet:
    """Flying to the right, about a metre across."""
    sheet, beat = Sheet(1.2, 0.9, 60), float(np.sin(phase))
    for side in -1, 1:
        wrist, tip = (0.62 + 0.24 * side, 0.5 + 0.2 * beat), (0.56 + 0.54 * side, 0.4 + 0.36 * beat)
        sheet.shape([(0.6, 0.47), wrist, tip, (wrist[0], wrist[1] - 0.11), (0.6, 0.35)], tone)
    sheet.oval(0.62, 0.4, 0.19, 0.065, 1.5 * tone)
    return sheet
