"""Runs any restoring command on a suite of damaged clips and prints its scores."""

import argparse
import json
import shlex
import subprocess
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import (
    Frames,
    add_clips_option,
    add_outlines_option,
    clean_clips,
    dust_outlines,
    read,
)
from benchmarks.suites import SUITES, Case, worn
from benchmarks.wear import add_plates_option


def write(folder: Path, frames: Frames, grey: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for number, frame in enumerate(frames):
        cv2.imwrite(str(folder / f"{number:04d}.png"), frame[..., 0] if grey else frame)


def cases(
    suite: str,
    clips: Path | None = None,
    seed: int = 1,
    only: str = "",
    outlines: Path | None = None,
    plates: Path | None = None,
) -> Iterator[tuple[str, bool, Case]]:
    """Yields each clip's name, whether it is black and white (every second one is), and its case in 8-bit BGR."""
    readers, shapes = clean_clips(clips), dust_outlines(outlines)
    names = list(readers)
    wanted = only.split(",") if only else names
    if unknown := sorted(set(wanted) - set(names)):
        raise SystemExit(f"There is no clip called {unknown[0]!r}; choose from {', '.join(names)}.")
    for index, name in enumerate(names):
        if name not in wanted:
            continue
        grey = index % 2 == 1
        pair = [readers[name](), readers[names[(index + 1) % len(names)]]()]
        if grey:
            pair = [[cv2.cvtColor(cv2.cvtColor(f, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR) for f in c] for c in pair]
        rng = np.random.default_rng([seed, zlib.crc32(f"{suite}/{name}".encode())])
        clip, other = ([frame.astype(np.float32) for frame in frames] for frames in pair)
        case = worn(clip, other, rng, shapes, plates) if suite == "wear" else SUITES[suite][0](clip, other, rng, shapes)
        case.truth, case.damaged = (
            [frame.round().clip(0, 255).astype(np.uint8) for frame in frames] for frames in (case.truth, case.damaged)
        )
        yield name, grey, case


def words_of(command: str, source: Path, target: Path) -> list[str]:
    return [word.replace("{in}", str(source)).replace("{out}", str(target)) for word in shlex.split(command)]


def measure(suite: str, command: str, case: Case, grey: bool, work: Path) -> dict[str, float]:
    write(work / "damaged", case.damaged, grey)
    write(work / "truth", case.truth, grey)
    words = words_of(command, work / "damaged", work / "restored")
    start = time.perf_counter()
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        raise SystemExit(f"{command} failed: {done.stderr[-2000:]}")
    restored = read(work / "restored")
    if len(restored) != len(case.damaged):
        raise SystemExit(f"{len(case.damaged)} frames went in and {len(restored)} came out")
    return SUITES[suite][1](case, restored) | {"seconds": seconds}


def means_of(rows: list[dict[str, float]]) -> dict[str, float]:
    """Over the clips, without the figures that do not apply."""
    means = {key: round(float(np.mean([row[key] for row in rows])), 2) for key in rows[0]}
    return {key: value for key, value in means.items() if not np.isnan(value)}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("command", help="reads PNG frames from {in} and writes as many to {out}")
    add_clips_option(parser)
    add_outlines_option(parser)
    add_plates_option(parser)
    parser.add_argument("--only", default="", help="clip names, separated by commas")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder to keep the frames in, to look at")
    args = parser.parse_args(arguments)

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, grey, case in cases(args.suite, args.clips, args.seed, args.only, args.outlines, args.plates):
            rows.append(measure(args.suite, args.command, case, grey, (args.keep or Path(scratch)) / name))
            print(f"{name:16}" + "".join(f"  {key} {value:8.2f}" for key, value in rows[-1].items()), flush=True)
    print(json.dumps(means_of(rows)))


if __name__ == "__main__":
    main()
