import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.cache import Cache
from reelmend.core.base.geometry import Box, Region, paint, paint_many, split
from reelmend.core.base.parallel import all_hands, in_order, in_parts
from reelmend.core.edits.marks import Mark
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.media.picture import Patch, Picture
from reelmend.core.media.source import ArraySource
from reelmend.core.media.tone import Tone
from reelmend.core.project.model import Project, Structure

seeds = st.integers(0, 2**32 - 1)


def test_the_cache_keeps_to_its_budget_and_drops_the_stalest():
    cache = Cache(3_100_000)
    cache.get("measurement", lambda: 1.5)
    for key in "abcad":
        cache.get(key, lambda: np.zeros(1_000_000, np.uint8))
    assert [key in cache for key in ("a", "b", "c", "d", "measurement")] == [True, False, True, True, True]
    assert cache.used <= 3_100_000


def test_equal_requests_in_flight_are_computed_once_and_survive_a_failure():
    cache, calls = Cache(1000), []

    def compute():
        calls.append(threading.get_ident())
        time.sleep(0.02)
        if len(calls) == 1:
            raise OSError
        return "value"

    def request(_):
        try:
            return cache.get("key", compute)
        except OSError:
            return "failed"

    assert sorted(in_order(request, range(5), 5)) == ["failed"] + ["value"] * 4
    assert len(calls) == 2


def test_ordered_work_reads_only_a_little_ahead():
    started = []
    results = in_order(lambda item: started.append(item) or item, range(10**9), 2)
    assert [next(results) for _ in range(5)] == [0, 1, 2, 3, 4]
    results.close()
    assert len(started) <= 9


def test_the_parts_of_a_frame_share_cores_only_while_somebody_waits(monkeypatch):
    monkeypatch.setattr("reelmend.core.base.parallel.usable_cores", lambda: 2)
    both = threading.Barrier(2, timeout=10)
    with all_hands():
        assert in_parts(lambda part: (both.wait(), part)[1], range(4)) == [0, 1, 2, 3]
    assert set(in_parts(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


@given(seeds)
def test_many_regions_are_painted_as_few_are_even_past_the_edges(seed):
    rng, box = np.random.default_rng(seed), Box(3, -2, 30, 21)
    sizes = rng.integers(0, 12, (rng.integers(9), 2)).tolist()
    regions = [Region(Box(0, 0, w, h).moved(*rng.integers(-12, 35, 2)), rng.random((h, w)) < 0.5) for w, h in sizes]
    assert np.array_equal(paint_many(regions, box), paint(regions, box))


@given(seeds)
def test_a_mask_split_and_painted_is_itself(seed):
    mask, box = np.random.default_rng(seed).random((9, 14)) < 0.3, Box(5, 7, 19, 16)
    assert np.array_equal(paint(split(mask, box), box), mask)


@given(seeds)
def test_a_verdict_covers_the_detection_it_was_made_on(seed):
    for region in split(np.random.default_rng(seed).random((9, 14)) < 0.35):
        outline = Mark.around(region, 0, "reject").region(Box(0, 0, 14, 9))
        assert outline.box == region.box
        assert not (region.mask & ~outline.mask).any()


@given(seeds, st.sampled_from([8, 10, 12, 16]), st.sampled_from(["grey", "rgb", "yuv"]), st.booleans(), st.booleans())
def test_writing_back_what_was_read_changes_no_code(seed, bits, model, full_range, linear):
    rng, dtype = np.random.default_rng(seed), np.uint8 if bits == 8 else np.uint16
    samples = rng.integers(2**bits, size=(7, 9, 3 if model == "rgb" else 1), dtype=dtype)
    chroma = rng.integers(2**bits, size=(4, 5, 2), dtype=dtype) if model == "yuv" else None
    layout = Layout(model, bits, transfer="linear" if linear else "display", full_range=full_range)
    picture, box = Picture(Frame(samples, layout, chroma)), Box(1, 2, 9, 7)
    copy = picture.patched([Patch(Region.filling(box), picture.colour(box))]).frame
    assert np.array_equal(copy.samples, samples)
    assert chroma is None or np.array_equal(copy.chroma, chroma)


def test_levels_mean_the_same_at_any_depth():
    for layout, black, white in [
        (Layout("grey", 8), 0, 255),
        (Layout("grey", 12), 0, 4095),
        (Layout("yuv", 10, full_range=False), 64, 940),
        (Layout("grey", 32, floating=True, transfer="linear"), 0.0, 1.0),
    ]:
        assert Tone.nominal(layout).to_levels(np.array([black, white])) == pytest.approx([0, 255], abs=0.01)


ranges = st.tuples(st.integers(0, 11), st.integers(1, 6)).map(lambda pair: range(pair[0], min(12, sum(pair))))


@given(st.lists(st.tuples(ranges, st.sampled_from(["dirt.K", "dirt.S"]), st.none() | st.integers(1, 50)), max_size=6))
def test_overrides_by_range_act_like_overrides_by_frame(changes):
    project, expected = Project.new(ArraySource([np.zeros((2, 2), np.uint8)] * 12)), [{} for _ in range(12)]
    for frames, key, value in changes:
        project = project.with_settings({key: value}, frames) if value else project.without_overrides((key,), frames)
        for frame in frames:
            expected[frame] = {k: v for k, v in (expected[frame] | {key: value}).items() if v}
    assert [project.overrides(frame) for frame in range(12)] == expected


def test_the_operator_overrules_a_saved_analysis():
    project = Project.new(ArraySource([np.zeros((2, 2), np.uint8)] * 9)).with_edits(cuts={2: False, 4: True})
    cuts, repeats = project.model_copy(update={"structure": Structure(cuts=(7, 2), repeats=(5,))}).known_structure()
    assert [[frame for frame in range(9) if flags[frame]] for flags in (cuts, repeats)] == [[4, 7], [5]]
