"""The free tools that together do what `full-restoration` does: python -m benchmarks.free_chain IN OUT.

SpotLess, V-BM3D, and FFmpeg's `deflicker` and `vidstab` run in turn on TIFF frames numbered from 000000.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

PEERS = Path(__file__).with_name("peers.py")


def main(source: str, target: str) -> None:
    Path(target).mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        cleaned, denoised = f"{scratch}/cleaned", f"{scratch}/denoised"
        subprocess.run(["uv", "run", PEERS, "spotless-masked", source, cleaned], check=True)
        subprocess.run(["uv", "run", PEERS, "vbm3d", cleaned, denoised, "4"], check=True)
        ffmpeg = ["ffmpeg", "-v", "error", "-i", f"{denoised}/%06d.tif", "-vf"]
        subprocess.run([*ffmpeg, "format=yuv444p,vidstabdetect", "-f", "null", "-"], check=True, cwd=scratch)
        filters = "deflicker=size=9,format=yuv444p,vidstabtransform=smoothing=10"
        tiffs = ["-pix_fmt", "rgb48le", "-compression_algo", "raw", Path(target).absolute() / "%06d.tif"]
        subprocess.run([*ffmpeg, filters, *tiffs], check=True, cwd=scratch)


if __name__ == "__main__":
    main(*sys.argv[1:])
