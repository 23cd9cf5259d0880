"""Scores the search for scratches and their repair, or with --speed times the step beside a dirt-only export."""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks import score
from benchmarks.clips import add_clip_option, add_clips_option
from benchmarks.in_memory import reel_of, restored
from benchmarks.run import cases, means_of
from benchmarks.speed import RESTORE, timed, write_scan
from benchmarks.suites import Case
from reelmend.core.edits.lines import Line
from reelmend.core.edits.tracks import TrackBook
from reelmend.core.project.model import Project
from reelmend.core.search.acceptance import accept_tracks
from reelmend.core.search.tracks import find_tracks
from reelmend.core.synthetic import damage


def labels_under(line: Line, labels: np.ndarray) -> np.ndarray:
    rows = np.arange(line.top, line.bottom)
    return labels[rows, np.rint(line.centres(rows)).astype(int).clip(0, labels.shape[1] - 1)]


def review_list(book: TrackBook, case: Case) -> dict[str, float]:
    """A visible scratch counts once per frame, and is listed if offered lines run along half its rows or more.

    A track is false if less than half its length lies on scratches.
    """
    visible = listed = 0
    on_scratch = {track: [] for track in book.tracks}
    for frame, (truth, damaged, mask) in enumerate(zip(case.truth, case.damaged, case.masks, strict=True)):
        count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
        covered = np.zeros(count)
        for track, line in book.on(frame):
            under = labels_under(line, labels) * (not line.rain)
            on_scratch[track] += list(under > 0)
            covered += np.bincount(under, minlength=count)
        error = cv2.cvtColor(damaged.astype(np.float32) - truth, cv2.COLOR_BGR2GRAY)
        seen = np.unique(labels[mask & (np.abs(cv2.GaussianBlur(error, (0, 0), 1)) >= score.VISIBLE)])
        visible += len(seen)
        listed += np.sum(covered[seen] >= boxes[seen, cv2.CC_STAT_HEIGHT] / 2)
    return {
        "listed_pct": 100 * listed / visible if visible else float("nan"),
        "false_tracks": sum(np.mean(hits) < 0.5 for hits in on_scratch.values()),
    }


def measure(case: Case, grey: bool, repair: str) -> dict[str, float]:
    reel = reel_of(case, grey)
    project = Project.new(reel.source).with_steps("scratches").with_settings({"scratches.repair": repair})
    project = find_tracks(reel, project)
    frames = restored(reel, accept_tracks(project, "confident"))
    return review_list(project.edits.tracks, case) | score.repair(case.truth, case.damaged, frames, case.masks)


def quality(args: argparse.Namespace) -> None:
    rows = []
    for name, grey, case in cases(args.suite, args.clips, args.seed, args.only):
        rows.append(measure(case, grey, args.repair))
        print(f"{name:12}" + "".join(f"  {key} {value:6.2f}" for key, value in rows[-1].items()), flush=True)
    print(json.dumps(means_of(rows) | {"most_false_tracks": int(max(row["false_tracks"] for row in rows))}))


def add_scratches(folder: Path, count: int) -> None:
    """Draws lines that sway down a scan of 16-bit frames, in place."""
    for frame, path in enumerate(sorted(folder.iterdir())):
        codes = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
        height, width = codes.shape[:2]
        factor = damage.size_factor(codes)
        for lane in range(count):
            times = frame + np.arange(height)[:, None] / height
            centres = width * (lane + 0.5) / count + 4 * factor * np.sin(times / 3 + lane)
            columns = np.arange(int(centres.min() - 4 * factor), int(centres.max() + 4 * factor))
            opacity = 0.5 * np.exp(-0.5 * ((columns - centres) / factor) ** 2)[..., None]
            codes[:, columns] = codes[:, columns] + opacity * (60000.0 * (lane % 2) - codes[:, columns])
        cv2.imwrite(str(path), codes, [cv2.IMWRITE_TIFF_COMPRESSION, 1])


def speed(args: argparse.Namespace) -> None:
    commands = {
        "dirt": f"{RESTORE} --steps dirt",
        "searched": f"{RESTORE} --steps scratches,dirt",
        "repaired": f"{RESTORE} --steps scratches,dirt --accept-tracks confident",
    }
    seconds = {name: [] for name in commands}
    with tempfile.TemporaryDirectory() as scratch:
        scan = Path(scratch, "scan")
        write_scan(scan, args.frames, args.width, args.speed_clip)
        add_scratches(scan, args.lines)
        for _ in range(args.runs):
            for name, command in commands.items():
                with tempfile.TemporaryDirectory() as work:
                    seconds[name].append(timed(command, scan, Path(work, "restored"), args.frames)[0])
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    print(
        json.dumps(
            {name: {"seconds": round(s, 1), "ratio": round(s / medians["dirt"], 2)} for name, s in medians.items()}
        )
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=("scratches", "clean"), default="scratches")
    add_clips_option(parser)
    parser.add_argument("--only", default="", help="clip names, separated by commas")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--repair", default="auto")
    parser.add_argument("--speed", action="store_true")
    add_clip_option(parser, "--speed-clip")
    parser.add_argument("--frames", type=int, default=72)
    parser.add_argument("--width", type=int, default=2048)
    parser.add_argument("--lines", type=int, default=2, help="scratches on every frame of the timed scan")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args(arguments)
    (speed if args.speed else quality)(args)


if __name__ == "__main__":
    main()
