"""The arguments and flags that commands share, and their completion."""

from pathlib import Path
from typing import Annotated, Literal

import typer

STEP_NAMES = ("scratches", "dirt", "denoise", "deflicker", "colour", "reframe", "stabilise")
"""Spelled out here, like the formats, because the engine takes too long to load for `--help`."""
FORMAT_NAMES = ("png", "tiff", "dpx", "exr", "jpeg", "ffv1", "prores", "prores4444", "h264")


def _complete_steps(incomplete: str) -> list[str]:
    chosen = incomplete.split(",")[:-1]
    return [",".join([*chosen, name]) for name in STEP_NAMES if name not in chosen] + ["none"]


def _complete_setting() -> list[str]:
    from reelmend.core.steps.catalogue import known_settings

    return [
        f"{key}={value}"
        for key, info in known_settings().items()
        for value in (("true", "false") if info.kind == "bool" else info.choices or [""])
    ]


def _complete_preset() -> list[str]:
    from reelmend.core.project.presets import preset_names

    return preset_names()


def _complete_format() -> list[str]:
    return list(FORMAT_NAMES)


SourceOrProject = Annotated[
    Path,
    typer.Argument(
        metavar="SOURCE",
        readable=False,
        help="A folder of frames, any one of them, a %06d or #### pattern, a still, a video, or a .reelmend project.",
    ),
]
Output = Annotated[
    Path,
    typer.Argument(
        metavar="OUTPUT", readable=False, help="A folder for frames, or a video: .mkv is FFV1, .mov ProRes, .mp4 H.264."
    ),
]
Moved = Annotated[
    Path | None, typer.Option("--source", metavar="PATH", readable=False, help="Where a project's source has moved to.")
]
Steps = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help=f"Of {','.join(STEP_NAMES)}, or none. Default: those of the project or preset, else scratches,dirt.",
        autocompletion=_complete_steps,
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A setting, such as dirt.K=50. Repeatable; `reelmend methods` lists them.",
        autocompletion=_complete_setting,
    ),
]
PresetName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Start from a preset: gentle, standard, strong, home-movie, another name, or a .json file.",
        autocompletion=_complete_preset,
    ),
]
Acceptance = Annotated[
    Literal["none", "confident", "all"],
    typer.Option(case_sensitive=False, help="Which line scratches to repair, of those that nobody has reviewed."),
]
Frames = Annotated[
    str | None, typer.Option(metavar="A-B", help="Only these frames, by the source's own numbers; also A, A- or -B.")
]
Format = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=f"Of {', '.join(FORMAT_NAMES)}. Default: the source's, or PNG from a video.",
        autocompletion=_complete_format,
    ),
]
Cadence = Annotated[
    Literal["source", "film"] | None,
    typer.Option(
        case_sensitive=False,
        help="With film, undo pull-down and repeated frames. Default: the project's, else source.",
    ),
]
Rate = Annotated[
    str | None,
    typer.Option(
        metavar="FPS", help="Repeat frames to reach this rate. To state the film's own speed, use --set source.rate=18."
    ),
]
Size = Annotated[
    str | None,
    typer.Option(
        metavar="WxH", help="Fit the picture into this size, with square pixels and black bars; also Wx or xH."
    ),
]
Jobs = Annotated[
    int | None, typer.Option(min=1, max=1024, metavar="N", help="Frames worked on at once. Default: cores + 1.")
]
Device = Annotated[
    Literal["cpu", "gpu", "cuda", "directml", "coreml"] | None,
    typer.Option(
        case_sensitive=False,
        help="Where the models run; the processor takes over if a GPU fails. Default: $REELMEND_DEVICE, else cpu.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler, over shared storage.")
]
DemoCapture = Annotated[
    bool, typer.Option("--capture", help="The reel as a home-made scanner sees it, restored by the home-movie preset.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that are in the way; never the source.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
