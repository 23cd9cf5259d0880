"""Dirt removed against harm done, as the sensitivity of the default detector moves, beside masked SpotLess."""

import argparse
import shlex
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.clips import add_clips_option, add_outlines_option
from benchmarks.in_memory import reel_of, restored
from benchmarks.papers.output import Run, table
from benchmarks.run import cases, measure
from benchmarks.suites import SUITES, Case
from reelmend.core.project.model import Project

SENSITIVITIES = 0, 15, 28, 40, 50, 60, 68, 80
PEER_THRESHOLDS = 12, 20, 35, 60
FIGURES = "removed_pct", "harm_ppm", "psnr"


def peer_scores(case: Case, grey: bool, threshold: int) -> dict[str, float]:
    peers = shlex.quote(str(Path(__file__).with_name("peers.py")))
    with tempfile.TemporaryDirectory() as work:
        return measure("dirt", f"uv run {peers} spotless-masked {{in}} {{out}} {threshold}", case, grey, Path(work))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_clips_option(parser)
    add_outlines_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peer", action="store_true", help="run masked SpotLess too, at several thresholds")
    parser.add_argument("--plots", type=Path, help="a folder for dirt-curve.svg")
    args = parser.parse_args()

    scores = defaultdict(list)
    for _, grey, case in cases("dirt", args.clips, args.seed, outlines=args.outlines):
        reel = reel_of(case, grey)
        for sensitivity in SENSITIVITIES:
            project = Project.new(reel.source).with_steps("dirt").with_settings({"dirt.sensitivity": sensitivity})
            scores["Reelmend", sensitivity].append(SUITES["dirt"][1](case, restored(reel, project)))
        for threshold in PEER_THRESHOLDS if args.peer else ():
            scores["SpotLess, masked", threshold].append(peer_scores(case, grey, threshold))
    rows = [
        (*key, *(float(np.mean([clip[name] for clip in clips])) for name in FIGURES)) for key, clips in scores.items()
    ]
    table("Dirt removed against harm", ("Tool", "Setting", *FIGURES), rows)
    curves = defaultdict(list)
    for tool, _, removed, harm, _ in rows:
        curves[tool].append((harm, removed))
    Run(Path(), 0, args.plots).plot("dirt-curve", curves, xscale="log", xlabel="Harm, ppm", ylabel="Dirt removed, %")


if __name__ == "__main__":
    main()
