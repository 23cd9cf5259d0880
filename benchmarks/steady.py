"""Deflicker and stabilise: their speed beside FFmpeg's on a 2K scan, or how little they change clean clips."""

import argparse
import shutil
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.clips import add_clip_option, add_clips_option, clean_clips, forth_and_back
from benchmarks.speed import RESTORE, timed
from reelmend.core.media.source import ArraySource
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.synthetic import damage

OURS = f"{RESTORE} --steps "
_FFMPEG = "ffmpeg -v error -i $0/%06d.tif -vf "
_TIFFS = " -pix_fmt rgb48le -compression_algo raw $1/%06d.tif"
COMMANDS = {
    "deflicker": OURS + "deflicker",
    "FFmpeg deflicker": f"sh -c 'mkdir $1 && {_FFMPEG}deflicker=size=9{_TIFFS}' {{in}} {{out}}",
    "stabilise": OURS + "stabilise",
    "stabilise, rotation": OURS + "stabilise --set stabilise.rotation=true",
    "stabilise, crop": OURS + "stabilise --set stabilise.borders=crop",
    "FFmpeg vidstab, 8-bit": (
        f"sh -c 'mkdir $1 && {_FFMPEG}format=yuv444p,vidstabdetect=result=$1.trf -f null - && "
        f"{_FFMPEG}format=yuv444p,vidstabtransform=input=$1.trf:smoothing=10{_TIFFS}' {{in}} {{out}}"
    ),
}


def write_unsteady_scan(folder: Path, count: int, width: int, clip: Path | None) -> None:
    """16-bit RGB TIFF frames that flicker and weave. Steady ones would flatter us, since we leave those alone."""
    pictures = forth_and_back(clip)
    rng = np.random.default_rng(1)
    folder.mkdir()
    for number in range(count):
        frames = [cv2.resize(pictures[number % len(pictures)], (720, 548)).astype(np.float32)]
        turn = cv2.getRotationMatrix2D((360, 274), rng.normal(0, 0.1), 1)
        frames = [cv2.warpAffine(frames[0], turn, (720, 548), borderMode=cv2.BORDER_REFLECT)]
        [frame] = damage.add_flicker(damage.add_weave(frames, rng, 1.5), rng, 0.06)
        [frame] = damage.add_grain([cv2.resize(frame, (width, width * 778 // 2048 * 2))], rng, 4)
        codes = cv2.addWeighted(frame, 257, frame, 0, 0, dtype=cv2.CV_16U)
        cv2.imwrite(str(folder / f"{number:06d}.tif"), codes, [cv2.IMWRITE_TIFF_COMPRESSION, 1])


def speed(args: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        source, work = Path(scratch, "scan"), Path(scratch, "work")
        write_unsteady_scan(source, args.frames, args.width, args.clip)
        for name, command in COMMANDS.items():
            if name.startswith("FFmpeg") and not shutil.which("ffmpeg"):
                continue
            work.mkdir()
            seconds, megabytes = timed(command, source, work / "restored", args.frames)
            shutil.rmtree(work)
            print(f"{name:22}{args.frames / seconds:8.2f} frames/s {megabytes:6.0f} MB", flush=True)


def _pipeline(frames: list[np.ndarray], step: str) -> Pipeline:
    source = ArraySource([frame.round().clip(0, 255).astype(np.uint8) for frame in frames])
    return Pipeline(Reel(source), Project.new(source).with_steps(step))


def harm(args: argparse.Namespace) -> None:
    """Deflicker runs on each clip as it is; stabilise on a steady pan, of 2.3 px a frame, over its first picture."""
    rng = np.random.default_rng(1)
    for name, reader in clean_clips(args.clips).items():
        frames = [cv2.cvtColor(frame, cv2.COLOR_BGR2RGB).astype(np.float32) for frame in reader()]
        rendered = map(_pipeline(damage.add_grain(frames, rng, 3), "deflicker").render, range(len(frames)))
        change = np.sqrt(np.mean([np.mean((each.restored.luma - each.original.luma) ** 2) for each in rendered]))
        size = frames[0].shape[1] - 60, frames[0].shape[0] - 16
        shifts = (np.array([[1, 0, -2.3 * time], [0, 1, -0.4 * time]]) for time in range(24))
        pan = [cv2.warpAffine(frames[0], shift, size, flags=cv2.INTER_LANCZOS4) for shift in shifts]
        rendered = map(_pipeline(damage.add_grain(pan, rng, 3), "stabilise").render, range(len(pan)))
        moved = max(0 if each.transform is None else np.hypot(*each.transform[:, 2]) for each in rendered)
        print(f"{name:16} deflicker changes {change:5.2f} levels RMS; stabilise moves at most {moved:5.2f} px")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = parser.add_subparsers(required=True)
    timing, harming = kinds.add_parser("speed"), kinds.add_parser("harm")
    timing.set_defaults(run=speed)
    add_clip_option(timing)
    timing.add_argument("--frames", type=int, default=96)
    timing.add_argument("--width", type=int, default=2048)
    harming.set_defaults(run=harm)
    add_clips_option(harming)
    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
