#!/usr/bin/env -S uv run --script
# /// script
# requires-python = "==3.12.*"
# dependencies = ["numpy", "opencv-python-headless", "vapoursynth", "vapoursynth-mvtools",
#                 "vapoursynth-zsmooth", "vapoursynth-descratch", "vapoursynth-bm3d"]
# ///
"""The free tools a restorer would use instead, as commands: uv run benchmarks/peers.py NAME IN OUT [NUMBER...]."""

import sys
from pathlib import Path

import cv2
import numpy as np
import vapoursynth as vs

core = vs.core
Clip = vs.VideoNode


def spotless(clip: Clip, radius: float = 1) -> Clip:
    """The SpotLess recipe: a temporal median over MVTools-compensated neighbours."""
    radius = int(radius)
    block = 32 if clip.width > 1500 else 16
    levels = core.mv.Super(clip, hpad=block, vpad=block, pel=1 if clip.width > 960 else 2, sharp=1)

    def neighbour(offset: int) -> Clip:
        vectors = core.mv.Analyse(
            levels, isb=offset > 0, delta=abs(offset), blksize=block, overlap=block // 2, search=5, truemotion=False
        )
        return core.mv.Compensate(clip, levels, vectors, thsad=10000, thscd1=1500)

    window = [neighbour(offset) if offset else clip for offset in range(-radius, radius + 1)]
    median = core.zsmooth.TemporalMedian(core.std.Interleave(window), radius=radius)
    return core.std.SelectEvery(median, len(window), radius)


def spotless_masked(clip: Clip, threshold: float = 20, radius: float = 1) -> Clip:
    """SpotLess, kept only around large changes so that grain and detail survive elsewhere."""
    cleaned = spotless(clip, radius)
    lumas = [core.std.ShufflePlanes(c, 0, vs.GRAY) for c in (clip, cleaned)]
    step = 1 << (clip.format.bits_per_sample - 8)
    change = core.std.Expr(lumas, "x y - abs").std.BoxBlur(hradius=1, vradius=1)
    mask = change.std.Binarize(threshold * step).std.Maximum().std.Maximum()
    return core.std.MaskedMerge(clip, cleaned, mask, first_plane=True)


def descratch(clip: Clip, contrast: float = 5, width: float = 5, gap: float = 10, length: float = 100) -> Clip:
    """DeScratch for dark and bright lines. It takes 8-bit 4:2:0 only, so it is given the luma."""
    luma = core.std.ShufflePlanes(clip, 0, vs.GRAY).resize.Point(format=vs.YUV420P8, range_s="full", range_in_s="full")
    cleaned = core.descratch.DeScratch(
        luma, mindif=int(contrast), maxwidth=int(width), maxgap=int(gap), minlen=int(length), maxangle=3, modey=3
    )
    before, after = (core.std.ShufflePlanes(c, 0, vs.GRAY) for c in (luma, cleaned))
    step = 257 if clip.format.bits_per_sample == 16 else 1
    mended = core.std.Expr([core.std.ShufflePlanes(clip, 0, vs.GRAY), before, after], f"x z y - {step} * +")
    if clip.format.color_family == vs.GRAY:
        return mended
    return core.std.ShufflePlanes([mended, clip, clip], [0, 1, 2], vs.YUV)


def mdegrain(clip: Clip, threshold: float = 800) -> Clip:
    levels = core.mv.Super(clip, pel=2)
    vectors = [
        core.mv.Analyse(levels, isb=later, delta=delta, blksize=16, overlap=8)
        for delta in (1, 2, 3)
        for later in (True, False)
    ]
    return core.mv.Degrain3(clip, levels, *vectors, thsad=int(threshold), thscd1=1500)


def vbm3d(clip: Clip, sigma: float = 10) -> Clip:
    """V-BM3D on the luma, both passes, two frames each way."""
    luma = core.std.ShufflePlanes(clip, 0, vs.GRAY)
    basic = core.bm3d.VBasic(luma, sigma=sigma, radius=2).bm3d.VAggregate(radius=2, sample=0)
    final = core.bm3d.VFinal(luma, basic, sigma=sigma, radius=2).bm3d.VAggregate(radius=2, sample=0)
    if clip.format.color_family == vs.GRAY:
        return final
    return core.std.ShufflePlanes([final, clip, clip], [0, 1, 2], vs.YUV)


PEERS = {f.__name__.replace("_", "-"): f for f in (spotless, spotless_masked, descratch, mdegrain, vbm3d)}


def open_clip(paths: list[Path]) -> Clip:
    first = cv2.imread(str(paths[0]), cv2.IMREAD_UNCHANGED)
    form = core.query_video_format(vs.GRAY if first.ndim == 2 else vs.RGB, vs.INTEGER, 8 * first.itemsize)
    blank = core.std.BlankClip(width=first.shape[1], height=first.shape[0], format=form.id, length=len(paths))

    def load(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for index, plane in enumerate(cv2.split(cv2.imread(str(paths[n]), cv2.IMREAD_UNCHANGED))[::-1]):
            np.copyto(np.asarray(frame[index]), plane)
        return frame

    return core.std.ModifyFrame(blank, blank, load)


def main() -> None:
    if len(sys.argv) < 4 or sys.argv[1] not in PEERS:
        raise SystemExit(f"Usage: peers.py {'|'.join(PEERS)} IN OUT [NUMBER...]")
    name, source, target, *numbers = sys.argv[1:]
    paths = sorted(p for p in Path(source).iterdir() if p.suffix in (".png", ".tif"))
    clip = open_clip(paths)
    colour = clip.format.color_family == vs.RGB
    work = clip.resize.Point(
        format=vs.YUV444P16 if colour else vs.GRAY16,
        range_in_s="full",
        range_s="full",
        **({"matrix_s": "709"} if colour else {}),
    )
    result = PEERS[name](work, *map(float, numbers))
    result = result.resize.Point(
        format=clip.format.id, range_in_s="full", range_s="full", **({"matrix_in_s": "709"} if colour else {})
    )
    Path(target).mkdir(parents=True, exist_ok=True)
    for path, frame in zip(paths, result.frames(), strict=True):
        planes = [np.asarray(frame[index]) for index in range(frame.format.num_planes)]
        options = [cv2.IMWRITE_TIFF_COMPRESSION, 1] if path.suffix == ".tif" else []
        cv2.imwrite(str(Path(target) / path.name), cv2.merge(planes[::-1]), options)


if __name__ == "__main__":
    main()
