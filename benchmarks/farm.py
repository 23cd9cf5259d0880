"""The farm's overhead: one export run locally, then on the same cores through a scheduler and workers on loopback."""

import argparse
import filecmp
import shutil
import statistics
import tempfile
from pathlib import Path

from benchmarks.clips import add_clip_option
from benchmarks.loopback_farm import Farm
from benchmarks.speed import RESTORE, timed, write_scan
from reelmend.core.base.parallel import usable_cores


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_clip_option(parser)
    parser.add_argument("--frames", type=int, default=96)
    parser.add_argument("--width", type=int, default=2048)
    parser.add_argument("--steps", default="dirt")
    parser.add_argument("--runs", type=int, default=2)
    args = parser.parse_args(arguments)
    command = f"{RESTORE} --steps {args.steps}"
    cores = usable_cores()

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        write_scan(scratch / "scan", args.frames, args.width, args.clip)

        def seconds(name: str, flags: str = "") -> float:
            """A short run comes first, so that neither compiling nor a worker's first imports are counted."""
            output, times = scratch / name / "restored", []
            for frames, more in [(2, "--frames 0-1"), *[(args.frames, "")] * args.runs]:
                shutil.rmtree(output.parent, ignore_errors=True)
                times.append(timed(f"{command} {flags} {more}", scratch / "scan", output, frames)[0])
            names = [path.name for path in output.iterdir()]
            if len(filecmp.cmpfiles(output, scratch / "local" / "restored", names, shallow=False)[0]) != args.frames:
                raise SystemExit("The farm's frames differ from the local ones.")
            return statistics.median(times[1:])

        rows = {f"local, {cores} threads": seconds("local")}
        with Farm(scratch) as farm:
            for workers, threads in (1, cores), (cores, 1):
                farm.add_workers(workers, threads, OPENBLAS_NUM_THREADS="1")
                rows[f"farm, {workers} × {threads} threads"] = seconds("farm", f"--scheduler {farm.address}")
                for worker in list(farm.workers):
                    farm.kill(worker)
    local = next(iter(rows.values()))
    for name, time in rows.items():
        print(f"{name:24}{time:7.1f} s {args.frames / time:7.2f} frames/s {time / local:6.2f}× the local time")


if __name__ == "__main__":
    main()
