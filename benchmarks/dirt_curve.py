"""Damage cleared against harm done, by each preset and as the sensitivity moves, beside the free tools."""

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
from benchmarks.wear import add_plates_option
from reelmend.core.project.model import Project
from reelmend.core.project.presets import find_preset

SENSITIVITIES = 10, 90
PRESETS = "gentle", "standard", "strong"
PEERS = {"SpotLess": ["spotless"], "SpotLess, masked": [f"spotless-masked {level}" for level in (12, 35)]}


def peer_scores(suite: str, case: Case, grey: bool, peer: str) -> dict[str, float]:
    peers, (name, *numbers) = shlex.quote(str(Path(__file__).with_name("peers.py"))), peer.split()
    with tempfile.TemporaryDirectory() as work:
        return measure(suite, f"uv run {peers} {name} {{in}} {{out}} {' '.join(numbers)}", case, grey, Path(work))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=("wear", "dirt"))
    add_clips_option(parser)
    add_outlines_option(parser)
    add_plates_option(parser)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peer", action="store_true", help="run SpotLess too, plain and masked")
    parser.add_argument("--plots", type=Path, help="a folder for SUITE-curve.svg")
    args = parser.parse_args()

    trials = {("Reelmend", each): {"dirt.sensitivity": each} for each in SENSITIVITIES}
    trials |= {(name.capitalize(), "preset"): find_preset(name).settings for name in PRESETS}
    scores = defaultdict(list)
    for _, grey, case in cases(args.suite, args.clips, args.seed, outlines=args.outlines, plates=args.plates):
        reel = reel_of(case, grey)
        for key, settings in trials.items():
            project = Project.new(reel.source).with_settings(settings).with_steps("dirt")
            scores[key].append(SUITES[args.suite][1](case, restored(reel, project)))
        for tool, peers in PEERS.items() if args.peer else ():
            for peer in peers:
                scores[tool, peer].append(peer_scores(args.suite, case, grey, peer))
    verb = "cleared" if args.suite == "wear" else "removed"
    figures = f"{verb}_pct", "harm_ppm", "texture", "psnr"
    rows = [(*key, *(float(np.mean([c[name] for c in clips])) for name in figures)) for key, clips in scores.items()]
    table(f"Damage {verb} against harm", ("Tool", "Setting", *figures), rows)
    curves = defaultdict(list)
    for tool, _, gone, harm, *_ in sorted(rows, key=lambda row: row[3]):
        curves[tool].append((harm, gone))
        if tool.lower() in PRESETS:
            curves["Reelmend"].append((harm, gone))
    axes = {"xscale": "log", "xlabel": "Harm, ppm", "ylabel": f"Damage {verb}, %"}
    Run(Path(), 0, args.plots).plot(f"{args.suite}-curve", curves, **axes)


if __name__ == "__main__":
    main()
