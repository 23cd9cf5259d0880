"""Scores and times the spatial repairs on one thread, given the true masks, beside OpenCV's Telea inpainting."""

import argparse
import functools
import time

import cv2
import numpy as np

from benchmarks import score
from benchmarks.clips import add_clips_option, add_outlines_option
from benchmarks.run import cases
from reelmend.core.base.geometry import Box, split
from reelmend.core.inpaint.methods import INPAINTERS, MARGIN


def telea(image, missing, random):
    codes = cv2.inpaint(image.astype(np.uint8), missing.view(np.uint8), 3, cv2.INPAINT_TELEA)
    return codes.reshape(image.shape)


def ours(name, image, missing, random, **settings):
    return INPAINTERS[name].run(image, missing, random, INPAINTERS[name].settings(**settings))


REPAIRS = {
    "telea": telea,
    **{name: functools.partial(ours, name) for name in INPAINTERS},
    "jombei, single sites": functools.partial(ours, "jombei", jombei_draw="site"),
    "jombei, least squares": functools.partial(ours, "jombei", jombei_estimate="least-squares"),
}


def repaired(repair, frame: np.ndarray, mask: np.ndarray, grey: bool) -> np.ndarray:
    """Crop by crop, as the dirt step does it."""
    result, random = frame.copy(), np.random.default_rng(0)
    for region in split(mask):
        box = region.box.grown(MARGIN).clipped(Box.of(mask))
        crop = frame[box.slices][..., : 1 if grey else 3].astype(np.float32)
        filled = repair(crop, mask[box.slices].copy(), random)[region.box.within(box)]
        result[region.box.slices][region.mask] = filled[region.mask].round()
    return result


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=("dirt", "scratches"))
    add_clips_option(parser)
    add_outlines_option(parser)
    parser.add_argument("--only", default="", help="clip names, separated by commas")
    parser.add_argument("--frames", type=int, default=4, help="how many of each clip's last frames to repair")
    args = parser.parse_args(arguments)
    cv2.setNumThreads(1)

    rows = {name: [] for name in REPAIRS}
    for _, grey, case in cases(args.suite, args.clips, only=args.only, outlines=args.outlines):
        truth, damaged, masks = (frames[-args.frames :] for frames in (case.truth, case.damaged, case.masks))
        for name, repair in REPAIRS.items():
            repaired(repair, damaged[0][:32, :32], np.eye(32, dtype=bool), grey)  # compiles the kernels
            start = time.process_time()
            restored = [repaired(repair, frame, mask, grey) for frame, mask in zip(damaged, masks, strict=True)]
            seconds = (time.process_time() - start) / len(restored)
            rows[name].append(score.repair(truth, damaged, restored, masks) | {"seconds": seconds})
    for name, results in rows.items():
        mean = {key: np.nanmean([result[key] for result in results]) for key in results[0]}
        figures = "".join(f"  {key} {mean[key]:6.2f}" for key in ("removed_pct", "texture", "psnr"))
        print(f"{name:22}{figures}  frames/s {1 / mean['seconds']:7.1f}")


if __name__ == "__main__":
    main()
