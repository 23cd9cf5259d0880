"""A frame with its repairs and nothing else, for judging them."""

from reelmend.core.media.picture import Picture
from reelmend.core.project.model import Project
from reelmend.core.render.pipeline import Pipeline, Rendered

_WHOLE_FRAME = ("denoise", "deflicker", "colour", "stabilise")


def repairs_only(project: Project) -> Project:
    """Without what changes or moves the whole picture. Reframing stays, since it holds a capture still."""
    off = {f"{name}.enabled": False for name in _WHOLE_FRAME}
    return project.with_settings(off).without_overrides(tuple(off), range(project.source.frames)).with_edits(nudges={})


def before_and_after(pipeline: Pipeline, rendered: Rendered) -> tuple[Picture, Picture]:
    """Both as held and uncropped: a place in the scan lies `rendered.hold.offset` further on in them."""
    before = pipeline.reel.picture(rendered.index)
    made = [each.picture for name, each in rendered.outcomes.items() if each.picture and name != "reframe"]
    return before, made[-1] if made else before
