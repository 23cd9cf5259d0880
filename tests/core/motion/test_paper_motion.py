import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.geometry import Box
from reelmend.core.motion import block, variational
from reelmend.core.motion.block import normal_equations
from reelmend.core.motion.field import MotionField
from reelmend.core.motion.pyramid import exposure_match, pyramid
from reelmend.core.motion.rigid import rigid_shift
from reelmend.core.motion.variational import edge_weights, relax, variational_flow
from support.clips import pan, pipeline_of, scenery, speck


def block_motion(frame, other):
    return MotionField(block.block_vectors(frame, other, 17, 2), 15).dense(Box.of(frame))


def shifted(plane, dx, dy):
    matrix = np.float32([[1, 0, dx], [0, 1, dy]])
    return cv2.warpAffine(plane, matrix, plane.shape[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)


@pytest.mark.parametrize("estimate", [variational_flow, block_motion])
@pytest.mark.parametrize("motion", [(0, 0), (0.4, -0.3), (-6.5, 4.25)])
def test_a_known_shift_is_found_within_a_tenth_of_a_pixel(estimate, motion):
    frame = scenery()
    flow = estimate(frame, shifted(frame, *motion))[20:-20, 20:-20]
    assert np.linalg.norm(flow - motion, axis=2).mean() < 0.1


@pytest.mark.parametrize("motion", [(1.4, 0.7), (-0.6, -2.3)])
def test_the_variational_flow_is_as_good_at_the_pictures_edge_as_inside(motion):
    inner = np.s_[10:-10, 10:-10]
    flow = variational_flow(scenery()[inner], shifted(scenery(), *motion)[inner])
    error = np.linalg.norm(flow - motion, axis=2)
    assert np.r_[error[0], error[-1], error[:, 0], error[:, -1]].mean() < 0.06


@pytest.mark.parametrize("stencil", ["fixed", "oriented"])
def test_the_variational_flow_keeps_a_motion_edge_at_its_defaults(stencil):
    frame = scenery()
    other = np.hstack([shifted(frame, 0, 1)[:, :96], shifted(frame, 0, -1)[:, 96:]])
    kept, blurred = (
        abs(
            variational_flow(frame, other, stencil=stencil, **edges)[20:-20, :, 1] - np.sign(95.5 - np.arange(192))
        ).mean()
        for edges in ({}, {"edges": 0})
    )
    assert kept < 0.6 * blurred


@pytest.mark.parametrize(("slope", "straight"), [((1, 0), 1), ((0, -2), 1), ((1, 1), 0), ((-3, 3), 0), ((0, 0), 0.5)])
def test_the_oriented_stencil_follows_the_gradient(slope, straight):
    plane = np.tensordot(np.float32(slope), np.indices((5, 5), np.float32), 1)
    b = 1 / np.hypot(1, 2 * np.hypot(*slope))
    oriented, fixed = (np.array(edge_weights(plane, 2, stencil))[:, 2, 2] for stencil in ("oriented", "fixed"))
    assert oriented == pytest.approx([straight * b, (1 - straight) / 2 * b], abs=1e-6)
    assert fixed == pytest.approx([b / 2, b / 4])


def test_the_variational_flow_stops_at_its_tolerance():
    frame, changes = scenery(), []
    variational_flow(frame, shifted(frame, 2, 1), changes=changes)
    assert changes[-1] <= 1e-3 < max(changes)
    assert len(changes) < 15 * len(pyramid(frame, variational.SMALLEST_SIDE))


@pytest.mark.parametrize("method", ["variational", "block", "rigid"])
def test_estimators_follow_a_pan_through_flicker_and_dirt_on_a_reduced_picture(method):
    frames = pan(3, 192, 256, step=(4, 2), grain=1)
    frames[1] = 1.15 * frames[1] - 10
    speck(frames[1], 120, 90)
    context = pipeline_of(frames, {"motion.method": method, "motion.width": 128}).context("dirt", 1)
    flow = context.motion(2).dense(Box(30, 30, 220, 160))
    assert np.median(np.linalg.norm(flow - (-4, -2), axis=2)) < 0.3


@given(st.integers(0, 1000), st.integers(0, 6), st.integers(0, 5))
def test_the_rigid_shift_is_the_least_squares_one(seed, left, search):
    frame, other = np.random.default_rng(seed).uniform(0, 255, (2, 9, 14)).astype(np.float32)
    box, border, shifts = Box(left, 0, left + 8, 8), np.pad(other, 5, "edge"), range(-search, search + 1)
    errors = {
        (dx, dy): np.mean((frame[box.slices] - border[box.moved(dx + 5, dy + 5).slices]) ** 2)
        for dx in shifts
        for dy in shifts
    }
    assert errors[rigid_shift(frame, other, box, search=search)] == pytest.approx(min(errors.values()), abs=0.1)


def test_a_flat_picture_has_not_moved():
    flat = np.full((40, 50), 90, np.float32)
    assert rigid_shift(flat, flat) == (0, 0)
    assert abs(block_motion(flat, flat)).max() < 1e-3 and abs(variational_flow(flat, flat)).max() < 1e-3


def test_exposure_is_matched_despite_a_large_blotch():
    other = scenery()
    frame = 0.8 * other + 15
    frame[40:90, :80] = 255
    gain, offset = exposure_match(frame, other)
    assert abs(gain * other + offset - (0.8 * other + 15)).mean() < 0.5


def test_the_pyramid_keeps_the_brightness():
    assert all(np.allclose(level, 77) for level in pyramid(np.full((64, 80), 77.0), 8))


def test_the_normal_equations_are_the_means_over_the_displaced_block():
    rng = np.random.default_rng(0)
    first, second = rng.random((12, 12), np.float32), rng.random((12, 12, 3), np.float32)
    moved = 0.75 * (0.5 * second[1:6, 4:9] + 0.5 * second[2:7, 4:9]) + 0.125 * (second[1:6, 5:10] + second[2:7, 5:10])
    z, gx, gy = first[3:8, 3:8] - moved[..., 0], moved[..., 1], moved[..., 2]
    wanted = [each.mean() for each in (z * z, gx * z, gy * z, gx * gx, gx * gy, gy * gy)]
    assert normal_equations(first, second, 3, 3, 5, 1.25, -1.5) == pytest.approx(wanted, abs=1e-5)
    assert normal_equations(first, second, 3, 3, 5, 40.0, 0.0)[0] == np.inf


def test_a_block_takes_damped_gradient_steps():
    first, second = (each[40:57, 40:57].copy() for each in (scenery(), shifted(scenery(), 0.6, -0.4)))
    layers = cv2.merge([second, *(cv2.Sobel(second, -1, dx, 1 - dx, scale=1 / 8) for dx in (1, 0))])
    wanted = np.zeros(2)
    for _ in range(block.STEPS - 1):
        error, xz, yz, xx, xy, yy = normal_equations(first, layers, 0, 0, 17, *wanted.tolist())
        step = np.linalg.solve([[xx, xy], [xy, yy]] + (0.1 * error + 0.05) * np.eye(2), [xz, yz])
        wanted += step * (abs(step).sum() > block.SHORTEST_STEP)
    assert block.block_vectors(first, second, 17, 0)[0, 0] == pytest.approx(wanted, abs=1e-4)
    assert wanted == pytest.approx((0.6, -0.4), abs=0.1)


def test_relaxation_solves_the_euler_lagrange_equation():
    rng = np.random.default_rng(0)
    v, b = rng.random((2, 7, 8), np.float32) + 0.1
    It, slope, a, c = rng.random((4, 5, 6), np.float32)
    start, moved, residual = v.copy(), np.zeros_like(It), It.copy()
    for _ in range(200):
        relax(v, moved, residual, b / 2, b / 4, slope, a, c)
    for y, x in np.ndindex(It.shape):
        near = np.s_[y : y + 3, x : x + 3]
        stencil = np.array([[0.25, 0.5, 0.25], [0.5, 0, 0.5], [0.25, 0.5, 0.25]])
        divergence = (stencil * (b[near] + b[y + 1, x + 1]) / 2 * (v[near] - v[y + 1, x + 1])).sum()
        u = (v - start)[y + 1, x + 1]
        assert a[y, x] * (slope[y, x] * u + It[y, x]) * slope[y, x] + c[y, x] * u == pytest.approx(divergence, abs=1e-4)
