"""An export whose frames are reframed or sized, and what there is to tell about that."""

from collections.abc import Iterable, Iterator

from reelmend.core.export.journal import Record
from reelmend.core.media.source import listed
from reelmend.core.render.pipeline import Pipeline

_PLACED = {
    "frame line": "by the frame line",
    "picture": "by the picture",
    "nothing": "where the film usually lies, for want of anything to go by",
}


def reframing_notes(pipeline: Pipeline, records: Iterable[Record]) -> Iterator[str]:
    """A sentence for each thing that the operator should check."""
    source, settings = pipeline.scan.source, pipeline.project.chosen("reframe").settings
    if not settings.enabled or settings.gauge == "none":
        return
    if pipeline.framer.film is None:
        yield f"No film edge is in sight in {source.path}, so the picture was not held or cropped by its perforations."
    flagged: dict[str, list[int]] = {guide: [] for guide in _PLACED}
    for record in records:
        flagged.get(record.get("placed_by", ""), []).append(record["index"])
    for guide, indexes in flagged.items():
        if indexes:
            yield f"No whole perforation was found in {listed(source.numbers, indexes)}, placed {_PLACED[guide]}."
