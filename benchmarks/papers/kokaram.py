"""Kokaram 2004, section IV-H: detection (fig. 11) and noise reduction (fig. 12)."""

import numpy as np

from benchmarks.papers.material import Damaged, damaged, middle
from benchmarks.papers.output import Run, table

NOISE = 10
MOTION = {"motion.method": "block", "motion.block": 9}
JOINT = {"sigma": NOISE, "block": 9, "iterations": 10, "restart": 32}
_LAMBDAS = [{"lambda_c": c, "lambda_b": b} for c, b in ((0.001, 1), (0.1, 1), (0.1, 4), (0.1, 8), (0.15, 15))]
_MORRIS = (4, 1), (1, 5), (4, 5), (4, 8), (4, 10), (8, 10), (8, 20)
SWEEPS: dict[str, list[dict[str, object]]] = {
    "jondi": [JOINT | lambdas for lambdas in _LAMBDAS],
    "jombandi, 5 taps": [JOINT | lambdas | {"taps": 5} for lambdas in _LAMBDAS],
    "jombandi, 1 tap": [JOINT | lambdas | {"taps": 1} for lambdas in _LAMBDAS],
    "morris": [{"lambda_o": smooth, "alpha": alpha, "block": 9, "iterations": 10} for smooth, alpha in _MORRIS],
    "rod": [{"K": K} for K in range(5, 50, 5)],
    "sdip": [{"K": K} for K in (*range(5, 60, 5), 70, 90, 110)],
    "sdia": [{"K": K} for K in (*range(5, 60, 5), 70, 90, 110)],
    "variational": [{"K": K, "motion.method": "variational"} for K in (10, 20, 30, 40, 50, 70, 90)],
    "morphology": [{"S": S} for S in (40, 80, 128)],
}
BUDGETS = 0.1, 0.3, 1, 3


def _sequence(run: Run, name: str = "calendar", blotches: int = 30) -> Damaged:
    return damaged(middle(run.footage, f"clean/{name}", run.frames), blotches=blotches, noise=NOISE)


def _found_at(points: list[tuple[float, float]], false_rate: float) -> str:
    """Read off the straight lines between the best settings. There is no figure left of the first."""
    false, found = np.array(points).T
    return f"{np.interp(false_rate, false, np.maximum.accumulate(found)):.0f}" if false[0] <= false_rate else "–"


def detection(run: Run) -> None:
    sequence = _sequence(run)
    swept = {
        name: [sequence.rates(MOTION | {"detector": name.split(",")[0]} | settings) for settings in sweep]
        for name, sweep in SWEEPS.items()
    }
    curves = {name: sorted(points) for name, points in swept.items()}
    rows = ([each["lambda_c"], each["lambda_b"], *rates] for each, rates in zip(_LAMBDAS, swept["jondi"], strict=True))
    table("JONDI's points", ["Λc", "Λb", "False alarms (%)", "Found (%)"], rows)
    table(
        f"Blotch pixels found (%) at each false alarm rate; {sequence.masks.mean():.1%} of the picture is blotch",
        ["Detector", *(f"{budget}%" for budget in BUDGETS)],
        ([name, *(_found_at(points, budget) for budget in BUDGETS)] for name, points in curves.items()),
    )
    shown = {name: [point for point in points if 0.01 <= point[0] <= 50] for name, points in curves.items()}
    labels = {"xlabel": "False alarms (% of clean pixels)", "ylabel": "Blotch pixels found (%)"}
    run.plot("roc", {name: points for name, points in shown.items() if points}, xscale="log", xlim=(0.01, 50), **labels)


def noise(run: Run) -> None:
    methods: dict[str, dict[str, object]] = {
        "jondi": MOTION | JOINT,
        "jondi, Λb = 1": MOTION | JOINT | {"lambda_b": 1},
        "wiener": MOTION | {"sigma": NOISE},
        "recursive": MOTION | {"sigma": NOISE},
        "geman": {},
        "geman, the paper's numbers": {"registration": "tiles", "delta": 5, "delta_c": 10, "delta_p": 10},
        "auto": {},
    }
    cases = {"calendar": _sequence(run), "walk": _sequence(run, "walk"), "walk, no blotches": _sequence(run, "walk", 0)}
    gains = {}
    for case, sequence in cases.items():
        noisy = np.array([sequence.clip.reel.source.read(index).samples[..., 0] for index in sequence.clip.inner])
        for name, settings in methods.items():
            results = noisy, sequence.clip.denoised(settings | {"method": name.split(",")[0]})
            before, after = (((each - sequence.clean) ** 2).mean((1, 2), where=~sequence.masks) for each in results)
            gains[name, case] = 10 * np.log10(before / after)
    rows = ([name, *(float(gains[name, case].mean()) for case in cases)] for name in methods)
    table("Gain in SNR outside the blotches (dB)", ["Denoiser", *cases], rows)
    curves = {name: list(enumerate(gains[name, "calendar"], 1)) for name in methods if "numbers" not in name}
    run.plot("noise", curves, xlabel="Frame of calendar", ylabel="Gain in SNR (dB)")
