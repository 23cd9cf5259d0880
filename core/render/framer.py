"""The output's one shape, and each frame's way into it, from a project's settings and the reel's film."""

import functools
from collections.abc import Callable

from reelmend.core.analysis.film.place import Film
from reelmend.core.base.geometry import Box
from reelmend.core.base.settings import Chosen
from reelmend.core.media.turning import Turn
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.steps.reframe.film import film_of
from reelmend.core.steps.reframe.framing import Crop, Framing, Shape, crop_of, framing_of, shape_of
from reelmend.core.steps.reframe.settings import ReframeSettings


def may_reshape(project: Project) -> bool:
    """Whether the output can have another shape than the source. It reads nothing."""
    size = project.chosen("output").settings
    return bool(size.width or size.height or project.chosen("reframe").settings.enabled)


class Framer:
    """The reel's settings decide the shape. A shot with another crop is fitted into it."""

    def __init__(self, scan: Reel, project: Project, chosen: Callable[[str, int], Chosen]) -> None:
        self._scan, self._project, self._chosen, self._info = scan, project, chosen, scan.source.info
        self.whole = Box(0, 0, self._info.width, self._info.height)

    @property
    def film(self) -> Film | None:
        return film_of(self._scan, self._for_reel)

    @functools.cached_property
    def shape(self) -> Shape:
        turn, natural = self._scan.source.scan.turn, self._crop(self._for_reel).shape(self._info.pixel_aspect)
        return shape_of(natural, self._project.chosen("output").settings, bool(turn and turn.transposes))

    @functools.cached_property
    def area(self) -> Box | None:
        """All that any frame's crop takes, if that is not left to the survey."""
        if not self._for_reel.enabled:
            return None
        every = {self._for_reel, *(self._chosen("reframe", shot.first).settings for shot in self._project.shots)}
        lefts, tops, rights, bottoms = zip(*(self._crop(each).bounds for each in every if each.enabled), strict=True)
        limits = self.whole if self.film else self._scan.survey.area
        area = Box(min(lefts), min(tops), max(rights), max(bottoms)).clipped(limits)
        return None if area.empty else area

    def crop(self, index: int) -> Crop:
        return self._crop(self._chosen("reframe", index).settings)

    def framing(self, index: int) -> Framing | None:
        """None if the frame keeps its place and its shape."""
        crop, own = self.crop(index), Shape.of(self._info)
        if (crop.box, crop.angle, crop.turn, self.shape) == (self.whole, 0, Turn(False, False, False), own):
            return None
        return framing_of(crop, own.pixel_aspect, self.shape)

    @functools.cached_property
    def _for_reel(self) -> ReframeSettings:
        settings: ReframeSettings = self._project.chosen("reframe").settings
        return settings

    def _crop(self, settings: ReframeSettings) -> Crop:
        return crop_of(self._info, self.film if settings.enabled else None, settings)
