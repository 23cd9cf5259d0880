"""Declares the commands and their flags."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from reelmend.app.cli import options
from reelmend.app.cli.exit_status import FAILED
from reelmend.app.cli.sizing import size_assignments
from reelmend.app.cli.terminal import loading_engine, say
from reelmend.core.base.errors import ReelmendError

WINDOW = "window"

Rebuild = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST", help="Make these ruined or missing frames anew from their neighbours, such as 125,300-301."
    ),
]
BadFrames = Annotated[
    Literal["stop", "skip"], typer.Option(case_sensitive=False, help="What to do at a frame that cannot be read.")
]
Checksum = Annotated[
    Literal["xxh128", "md5", "sha256"], typer.Option(case_sensitive=False, help="The checksums in the report.")
]

app = typer.Typer(
    rich_markup_mode=None,  # rich takes a quarter of a second to load
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    subcommand_metavar="[SOURCE | PROJECT | COMMAND ...]",
)


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  reelmend {line}" for line in lines)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"reelmend {version('reelmend')}")
        raise typer.Exit


@app.callback(
    invoke_without_command=True,
    epilog=_examples(
        "scan/                      open a scan in the workstation",
        "restore scan/ restored/    remove its dirt without a window",
        "restore --help             the flags of one command",
    ),
)
def root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Restores scanned film. Given no command, it opens the workstation on a source, a project or the demo reel."""
    if context.invoked_subcommand is None:
        window()


@app.command(WINDOW, hidden=True)
def window(path: Annotated[Path | None, typer.Argument(readable=False)] = None) -> None:
    """Open the workstation."""
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise ReelmendError("There is no display for the window; `reelmend restore` and `reelmend demo` need none.")
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        raise ReelmendError(f"Qt could not be loaded ({error}); install the library that it names.") from None
    with loading_engine():
        from reelmend.app.shell import launch
    raise typer.Exit(launch.run(path))


@app.command(
    epilog=_examples(
        "restore scan/ restored/",
        "restore reel.mov restored.mkv --accept-tracks confident",
        "restore scan/ trial/ --frames 86400-86405 --set dirt.detector=rod --set dirt.K=50",
        "restore scan/ restored/ --steps dirt,deflicker,stabilise --masks masks/",
        "restore scan/ restored/ --rebuild 86401,86403-86404",
        "restore scan/ film.mp4 --preset home-movie --size 1920x1080",
        "restore reel.mov film.mkv --cadence film",
        "restore scan/ silent.mp4 --set source.rate=18 --rate 24",
        "restore reel.reelmend restored.mov",
    )
)
def restore(
    source: options.SourceOrProject,
    output: options.Output,
    steps: options.Steps = None,
    assignments: options.Assignments = None,
    preset: options.PresetName = None,
    accept_tracks: options.Acceptance = "none",
    cadence: options.Cadence = None,
    frames: options.Frames = None,
    format: options.Format = None,
    rate: options.Rate = None,
    size: options.Size = None,
    masks: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write a mask of each frame's repairs.")
    ] = None,
    compare: Annotated[Path | None, typer.Option(metavar="VIDEO", help="Also write a before/after video.")] = None,
    rebuild: Rebuild = None,
    bad_frames: BadFrames = "stop",
    checksum: Checksum = "xxh128",
    jobs: options.Jobs = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    moved: options.Moved = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Restore a source or a project into frames or a video.

    A report is written beside OUTPUT. If an export to frames is cut short, the same command resumes it.
    """
    with loading_engine():
        from reelmend.app.cli import restoring
        from reelmend.app.cli.device import on_device
        from reelmend.core.export.options import ExportOptions

    assignments = [*size_assignments(size), *(assignments or ())]
    project, reel = restoring.prepared(source, moved, assignments, preset, steps, cadence)
    with reel.source, on_device(device, scheduler):
        asked = ExportOptions(
            frames=restoring.frames_in(reel.source, frames),
            format=format,
            rate=restoring.rate_in(rate),
            masks=masks,
            compare=compare,
            jobs=jobs,
            overwrite=overwrite,
            accept_tracks=accept_tracks,
            bad_frames=bad_frames,
            checksum=checksum,
            scheduler=scheduler,
        )
        restoring.restore(reel, restoring.with_rebuilt(project, reel.source, rebuild), output, asked)


@app.command(
    epilog=_examples("batch scans/* --to restored/", "batch reel-1.mov reel-2.reelmend --to masters/ --format ffv1")
)
def batch(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", readable=False, help="Sources or projects, as for restore.")
    ],
    to: Annotated[Path, typer.Option(metavar="FOLDER", readable=False, help="Where each goes, under its own name.")],
    steps: options.Steps = None,
    assignments: options.Assignments = None,
    preset: options.PresetName = None,
    accept_tracks: options.Acceptance = "none",
    cadence: options.Cadence = None,
    frames: options.Frames = None,
    format: options.Format = None,
    rate: options.Rate = None,
    size: options.Size = None,
    masks: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write each reel's masks, in a folder inside this.")
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write a before/after video of each reel in this.")
    ] = None,
    rebuild: Rebuild = None,
    bad_frames: BadFrames = "stop",
    checksum: Checksum = "xxh128",
    jobs: options.Jobs = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Restore several reels into one folder.

    It goes on past a reel that fails, sums up, and then exits with 1. The same command resumes exports to frames.
    """
    with loading_engine():
        from reelmend.app.cli import batching, restoring
        from reelmend.app.cli.device import on_device
        from reelmend.core.export.options import VIDEO_FORMATS, ExportOptions, ExportResult

    assignments = [*size_assignments(size), *(assignments or ())]
    restoring.asked_for(assignments, preset, steps, cadence)  # a slip in these would fail every reel alike
    wanted_rate = restoring.rate_in(rate)

    def one(source: Path, output: Path) -> ExportResult:
        project, reel = restoring.prepared(source, None, assignments, preset, steps, cadence)
        name = output.stem if output.suffix in VIDEO_FORMATS.values() else output.name
        with contextlib.closing(reel):
            asked = ExportOptions(
                frames=restoring.frames_in(reel.source, frames),
                format=format,
                rate=wanted_rate,
                masks=masks and masks / f"{name}-masks",
                compare=compare and compare / f"{name}-compare.mp4",
                jobs=jobs,
                overwrite=overwrite,
                accept_tracks=accept_tracks,
                bad_frames=bad_frames,
                checksum=checksum,
                scheduler=scheduler,
            )
            return restoring.restore(reel, restoring.with_rebuilt(project, reel.source, rebuild), output, asked)

    with on_device(device, scheduler):
        all_restored = batching.restore_all(sources, to, format, one)
    if not all_restored:
        raise typer.Exit(FAILED)


@app.command(epilog=_examples("analyse scan/ reel.reelmend", "analyse reel.reelmend --source scan/"))
def analyse(
    source: options.SourceOrProject,
    project: Annotated[
        Path | None,
        typer.Argument(metavar="PROJECT", readable=False, help="The .reelmend file to write. Default: SOURCE itself."),
    ] = None,
    assignments: options.Assignments = None,
    preset: options.PresetName = None,
    cadence: options.Cadence = None,
    jobs: options.Jobs = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    moved: options.Moved = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find shots, line scratches and ruined frames now, for review later."""
    with loading_engine():
        from reelmend.app.cli import analysing, restoring
        from reelmend.app.cli.device import on_device

    target = analysing.target_for(source, project, overwrite=overwrite)
    prepared, reel = restoring.prepared(source, moved, assignments, preset, None, cadence)
    with reel.source, on_device(device, scheduler):
        analysing.analyse_into(target, reel, prepared, jobs, scheduler)


@app.command(epilog=_examples("info scan/", "info reel.mov --json"))
def info(
    source: options.SourceOrProject,
    assignments: options.Assignments = None,
    cadence: options.Cadence = None,
    json: options.AsJson = False,
) -> None:
    """Describe a source: its frames, size, depth and rate, and whether it is a raw capture or a negative."""
    with loading_engine():
        from reelmend.app.cli import describing, restoring

    with restoring.prepared(source, None, assignments, cadence=cadence)[1].source as opened:
        describing.print_source(opened, as_json=json)


@app.command(epilog=_examples("methods", "methods --json"))
def methods(json: options.AsJson = False) -> None:
    """List every method with its settings, and the presets."""
    with loading_engine():
        from reelmend.app.cli import describing

    describing.print_methods(as_json=json)


@app.command(
    epilog=_examples("demo restored/", "demo restored.mp4 --preset full-restoration", "demo film.mp4 --capture")
)
def demo(
    output: options.Output,
    steps: options.Steps = None,
    assignments: options.Assignments = None,
    preset: options.PresetName = None,
    accept_tracks: options.Acceptance = "confident",
    capture: options.DemoCapture = False,
    jobs: options.Jobs = None,
    device: options.Device = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Restore the demo reel without a window.

    A before/after picture is written beside OUTPUT.
    """
    with loading_engine():
        from reelmend.app.cli import demonstrating
        from reelmend.app.cli.device import on_device
        from reelmend.core.export.options import ExportOptions

    asked = ExportOptions(accept_tracks=accept_tracks, jobs=jobs, overwrite=overwrite)
    with on_device(device):
        demonstrating.restore_demo(output, assignments, preset, steps, asked, capture=capture)


@app.command(epilog=_examples("doctor", "doctor > diagnostics.txt"))
def doctor() -> None:
    """Describe this computer and installation, for a report of a fault.

    It exits with 1 if a part of Reelmend cannot be loaded.
    """
    from reelmend.app.background.diagnostics import diagnostics

    broken = False
    for finding in diagnostics():
        print(finding, flush=True)  # line by line, in case a library takes the process with it
        broken |= finding.broken
    if broken:
        raise typer.Exit(FAILED)


@app.command(epilog=_examples("warm"))
def warm() -> None:
    """Compile the default methods for this computer now, so that the first frame need not wait."""
    from reelmend.app.background.compiling import Compiler
    from reelmend.app.cli.terminal import working

    with contextlib.closing(Compiler()) as compiler, working() as progress:
        compiler.warm(progress)
    if compiler.failures:
        raise ReelmendError("Some methods could not be compiled; `reelmend doctor` may say why.")
    say("The default methods are compiled.")
