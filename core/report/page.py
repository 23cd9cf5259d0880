"""The report as one self-contained page."""

import functools
from importlib import resources
from typing import TYPE_CHECKING, Any

from reelmend.core.export.job import Job
from reelmend.core.media.source import Source
from reelmend.core.report.tally import Tally

if TYPE_CHECKING:
    from jinja2 import Template

_MOST_ROWS = 400
"""In each table, so that a feature's page still opens. The JSON has them all."""


@functools.cache
def _template() -> "Template":
    import jinja2

    text = resources.files("reelmend.resources").joinpath("report", "page.html.j2").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True).from_string(text)


def page_of(report: dict[str, Any], source: Source, job: Job, tally: Tally) -> str:
    peak = 100 * max(tally.bars)
    top = next((step for power in range(-3, 3) for base in (1, 2, 5) if (step := base * 10.0**power) >= peak), 100)
    start, count = job.frames.start, len(job.frames)
    ticks = sorted({round(quarter * (count - 1) / 4) for quarter in range(5)})
    return _template().render(
        report=report,
        name=job.output.name,
        json_name=job.report_path(".json").name,
        span=(source.numbers[start], source.numbers[job.frames[-1]]),
        bars=[100 * bar / top for bar in tally.bars],
        frames_per_bar=count / len(tally.bars),
        top=top,
        peak=peak,
        ticks=[((tick + 0.5) / count, source.numbers[start + tick]) for tick in ticks],
        cuts=[(cut - start) / count for cut in tally.cuts if cut > start][:_MOST_ROWS],
        crops=[(source.numbers[index], crop) for index, crop in tally.largest],
        most_rows=_MOST_ROWS,
    )
