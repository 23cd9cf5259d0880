"""Prints tables as Markdown, and draws plots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

Curves = Mapping[str, Sequence[tuple[float, float]]]
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#777777",
    "#000000",
    "#882255",
    "#332288",
    "#999933",
    "#44aa99",
)


@dataclass(frozen=True)
class Run:
    footage: Path
    frames: int
    plots: Path | None

    def plot(self, name: str, curves: Curves, **axes: Any) -> None:
        if not self.plots:
            return
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.5, 4.2), layout="constrained")
        plot = figure.add_subplot(**axes)
        for (label, points), colour, marker in zip(curves.items(), cycle(_COLOURS), cycle("os^vDPX*")):
            plot.plot(*zip(*points, strict=True), color=colour, marker=marker, markersize=4, label=label)
        plot.xaxis.set_major_formatter("{x:g}")
        plot.grid(alpha=0.3)
        figure.legend(loc="outside right upper", frameon=False)
        self.plots.mkdir(parents=True, exist_ok=True)
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
            figure.savefig(self.plots / f"{name}.svg", metadata={"Date": None, "Creator": None})


def table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    for row in header, ["---"] * len(header), *rows:
        cells = (
            f"{cell:.{2 if abs(cell) >= 0.1 or not cell else 3}f}" if isinstance(cell, float) else str(cell)
            for cell in row
        )
        print("|", " | ".join(cells), "|", flush=True)
