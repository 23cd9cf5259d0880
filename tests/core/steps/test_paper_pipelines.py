"""Every paper method as an operator meets it: chosen by name, on any frames, around cuts, repeats and edits."""

import numpy as np
import pytest

from reelmend.core.base.errors import Cancelled
from reelmend.core.base.geometry import Box
from reelmend.core.base.parallel import in_order
from reelmend.core.base.progress import Progress
from reelmend.core.edits.marks import Mark
from reelmend.core.media.frame import Frame, Layout
from reelmend.core.render.pipeline import Pipeline
from support.clips import as_codes, pan, pipeline_of, restored, speck

DETECTORS = ["variational", "sdia", "sdip", "rod", "morris", "jombandi", "jondi"]
REPAIRS = ["variational", "median3d", "ar3d", "jondi", "paste"]
DENOISERS = ["geman", "jondi", "wiener", "recursive"]
DIRT = [{"dirt.detector": name, "dirt.repair": "paste"} for name in DETECTORS]
DIRT += [{"dirt.detector": "sdip", "dirt.repair": name} for name in REPAIRS[:-1]]
DIRT += [{"dirt.detector": "jondi", "dirt.repair": "jondi"}]
DENOISE = [{"denoise.method": name} for name in DENOISERS]


def each(cases):
    return pytest.mark.parametrize("settings", cases, ids=lambda case: "+".join(map(str, case.values())))


def run(frames, settings, cuts=(), repeats=(), **edits):
    step = "denoise" if "denoise.method" in settings else "dirt"
    told = {"cuts": cuts, "repeats": repeats}
    structure = {name: {index: index in given for index in range(1, len(frames))} for name, given in told.items()}
    return pipeline_of(frames, settings, (step,), **structure, **edits)


def clip(count=5, **options):
    return pan(count, 64, 80, **options)


def tinted(frames):
    return [frame[..., None] * np.float32([1.1, 1, 0.7]) for frame in frames]


@each(DIRT)
@pytest.mark.parametrize("index", [0, 2, 4])
def test_a_blotch_on_16_bit_colour_is_repaired_and_nothing_else_changes(settings, index):
    frames, clean = tinted(clip()), tinted(clip(grain=0))
    blotch = speck(frames[index], 40, 30, radius=5, softness=0.1)
    codes = as_codes(frames, np.uint16)
    result = run(codes, settings).render(index)
    samples, mask = result.restored.frame.samples, result.mask()
    assert (mask != blotch).sum() < 10
    assert abs(samples / 257 - clean[index])[blotch].mean() < 5
    assert np.array_equal(samples[~mask], codes[index][~mask])


@each(DIRT)
def test_a_repair_is_the_same_after_a_fresh_detection_and_a_remembered_one(settings):
    frames = tinted(pan(3, 150, 80, step=(3, 2)))
    for x, y in (40, 64), (1, 30), (78, 148):
        speck(frames[1], x, y)
    fresh, remembered = (run(as_codes(frames, np.uint16), settings | {"dirt.guard": True}) for _ in range(2))
    assert remembered.detect_dirt(1).blotches
    assert np.array_equal(*(each.render(1).restored.frame.samples for each in (fresh, remembered)))


@pytest.mark.parametrize("repair", [*REPAIRS, "polynomial", "fourier"])
def test_subsampled_colour_is_repaired_inside_an_offset_area(repair):
    frames, chroma = [0.3 * frame + 90 for frame in clip(3)], np.full((32, 40, 2), (100, 150), np.uint8)
    clean, stained = frames[1].copy(), chroma.copy()
    blotch = speck(frames[1], 40, 30, softness=0.1)
    stained[14:17, 19:22] = 128
    layout, planes = Layout("yuv", 8), zip(as_codes(frames), (chroma, stained, chroma), strict=True)
    scan = [Frame(luma[..., None], layout, chroma=colour) for luma, colour in planes]
    settings = {"dirt.detector": "sdip", "dirt.repair": repair, "dirt.growth": 2}
    result = run(scan, settings, area=Box(11, 5, 77, 61)).render(1).restored.frame
    assert abs(result.samples[..., 0] - clean)[blotch].mean() < 4
    assert abs(result.chroma - chroma.astype(int)).max() <= 1


@each(DENOISE)
def test_noise_falls_on_16_bit_colour(settings):
    ramp = np.tile(np.linspace(60, 190, 80, dtype=np.float32), (64, 1))
    clean = tinted([ramp])[0]
    frames = [clean + noise for noise in np.random.default_rng(0).normal(0, 3, (5, 64, 80, 1))]
    samples = run(as_codes(frames, np.uint16), settings).render(3).restored.frame.samples
    assert (samples / 257 - clean).std() < 2.4


@each(DIRT + DENOISE)
def test_nothing_crosses_a_cut(settings):
    shot = clip(3)
    speck(shot[0], 40, 30)
    speck(shot[2], 30, 40)
    first, second = (run(clip(2, seed=seed) + shot + clip(2, seed=seed), settings, cuts=(2, 5)) for seed in (3, 4))
    for index in 2, 4:
        assert np.array_equal(first.render(index).restored.luma, second.render(index).restored.luma)


@each(DIRT + DENOISE)
def test_the_copies_of_a_repeat_are_restored_alike(settings):
    frames = clip(4)
    blotch = speck(frames[2], 40, 30, softness=0.1)
    pipeline = run([*frames[:3], *frames[2:]], settings, repeats=(3,))
    assert np.array_equal(pipeline.render(2).restored.luma, pipeline.render(3).restored.luma)
    assert "denoise.method" in settings or pipeline.render(3).mask()[blotch].mean() > 0.9


@each(DIRT)
def test_the_operators_marks_and_the_picture_area_are_obeyed(settings):
    frames = clip(3)
    kept, outside = speck(frames[1], 30, 30), speck(frames[1], 5, 50, radius=3)
    frames[1][45:50, 55:60] += 15
    marks = (
        Mark(frame=1, action="keep", shape="box", points=((20, 20), (40, 40))),
        Mark(frame=1, action="fix", shape="box", points=((54, 44), (61, 51))),
    )
    result = run(frames, settings, marks=marks, area=Box(12, 3, 78, 62)).render(1)
    assert not result.mask()[kept | outside].any()
    assert abs((result.restored.luma - clip(3)[1])[45:50, 55:60].mean()) < 4


@each([*DIRT, *DENOISE, *({"dirt.detector": "sdip", "motion.method": m} for m in ("variational", "block", "rigid"))])
@pytest.mark.parametrize("shape", [(1, 20, 24), (2, 20, 24), (3, 1, 1), (3, 2, 37), (3, 37, 2)])
def test_short_shots_and_tiny_flat_pictures_come_through(settings, shape):
    everything = Mark(frame=0, action="fix", shape="box", points=((0, 0), (9, 9)))
    settings = {"dirt.repair": "paste"} | settings
    pipeline = run(list(np.full(shape, 90, np.uint8)), settings, marks=(everything,))
    assert all((pipeline.render(index).restored.frame.samples == 90).all() for index in range(shape[0]))


@each([{"dirt.detector": name, "dirt.restart": 4} for name in ("jondi", "jombandi")])
def test_recursive_detectors_do_not_depend_on_order_or_threads(settings):
    frames = clip(10, grain=6)
    speck(frames[5], 40, 30)

    def corruption(pipeline, index):
        return pipeline.detect_dirt(index).fields["Corruption"]

    shared = run(frames, settings)
    threaded = list(in_order(lambda index: corruption(shared, index), range(10), jobs=3))
    assert all(np.array_equal(threaded[index], corruption(run(frames, settings), index)) for index in (3, 4, 7))


@each([{"denoise.method": name, "denoise.restart": 4} for name in ("jondi", "recursive")])
def test_recursive_denoisers_do_not_depend_on_order_threads_or_distant_frames(settings):
    frames = clip(12, grain=6)
    threaded = [each.restored.luma for each in in_order(run(frames, settings).render, range(12), jobs=3)]
    assert all(np.array_equal(threaded[i], run(frames, settings).render(i).restored.luma) for i in (3, 4, 11))
    assert np.array_equal(threaded[11], run([frames[0] + 9, *frames[1:]], settings).render(11).restored.luma)


@each([{"denoise.method": name, "denoise.sigma": 6} for name in ("jondi", "recursive")])
def test_recursion_helps_and_its_restarts_do_not_show(settings):
    frames, clean = clip(12, grain=6), clip(12, grain=0)
    unbroken, restarted, without = (
        (np.array(restored(run(frames, settings | {"denoise.restart": restart}))) - clean)[6:11].std(axis=(1, 2))
        for restart in (32, 8, 1)
    )
    assert (restarted < 0.95 * without).all() and (restarted < 1.05 * unbroken).all()


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_guard_spares_what_is_different_in_every_picture_and_not_dirt(detector):
    frames = clip(step=(0, 0))
    for frame, level in zip(frames, (250, 60, 250, 10, 200), strict=True):
        flapping = speck(frame, 20, 30, radius=5, level=level, softness=0.1)
    dirt = speck(frames[2], 60, 30, softness=0.1)
    settings = {"dirt.detector": detector, "dirt.repair": "paste", "motion.method": "rigid", "dirt.restart": 1}
    plain, guarded = (run(frames, settings | {"dirt.guard": guard}).render(2) for guard in (False, True))
    assert plain.mask()[flapping].mean() > 0.5
    assert not guarded.mask()[flapping].any() and guarded.dirt.near_misses
    assert guarded.mask()[dirt].mean() > 0.9


def test_fields_and_convergence_reach_the_outcome():
    frames = clip(3)
    blotch = speck(frames[2], 40, 30, radius=6, softness=0.1)
    speck(frames[1], 20, 20)
    outcome = run(frames, {"dirt.detector": "jondi"}, area=Box(4, 4, 76, 60)).render(1).outcomes["dirt"]
    assert outcome.fields["Forward occlusion"][np.roll(blotch, 2, axis=1)].mean() > 0.8
    assert outcome.fields["Corruption"][20, 20] < 0.1 and not outcome.fields["Backward occlusion"][25:35, 35:45].any()
    assert outcome.curves["Energy per pixel"][-1] < outcome.curves["Energy per pixel"][0]
    damore = dict.fromkeys(("dirt.detector", "dirt.repair", "motion.method"), "variational")
    curves = run(frames, damore).render(1).outcomes["dirt"].curves
    assert all(curves[name][-1] <= 1e-3 for name in ("Backward flow MSE", "Forward flow MSE", "Repair MSE"))


@each([{"dirt.detector": "jondi"}, {"dirt.detector": "jombandi"}, *DENOISE[:2]])
def test_slow_methods_report_progress_and_stop_when_cancelled(settings):
    pipeline, reports = run(clip(), settings), []
    progress = Progress(lambda *report: (reports.append(report), progress.cancel()))
    with pytest.raises(Cancelled):
        Pipeline(pipeline.reel, pipeline.project, progress).render(3)
    assert len(reports) == 1
    assert np.array_equal(pipeline.render(3).restored.luma, run(clip(), settings).render(3).restored.luma)
