"""One frame under another preset or method, to be shown beside a rival. The project itself is not changed."""

from dataclasses import dataclass

from reelmend.core.base.progress import Progress
from reelmend.core.base.settings import Value
from reelmend.core.project.model import Project
from reelmend.core.project.presets import Preset
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.steps.catalogue import SECTIONS, STEPS
from reelmend.core.views.still import Still, Viewing, restored_still


@dataclass(frozen=True)
class Contender:
    """A preset, the present settings with one method exchanged, or, with neither, the present settings."""

    name: str = "Present settings"
    preset: Preset | None = None
    method: tuple[str, str] | None = None
    """A role's key, and the method for it."""

    def as_preset(self, project: Project, frame: int | None) -> Preset:
        """Starting from the settings of that frame, or of the reel."""
        if self.preset:
            return self.preset
        present, changes = Preset.of(project, "compared", frame), dict[str, Value]()
        if self.method:
            key, name = self.method
            section = key.partition(".")[0]
            changes = {key: name} | {f"{step.name}.enabled": True for step in STEPS if step.name == section}
        return present.model_copy(update={"settings": present.settings | changes})


def method_contenders() -> dict[str, list[Contender]]:
    """By the role's title. The line detector is left out: it changes no picture until its tracks are accepted."""
    return {
        f"{section.title} {role.title.lower()}": [
            Contender(f"{section.title} {role.title.lower()}: {method}", method=(key, method))
            for method in role.methods
        ]
        for section in SECTIONS.values()
        for name, role in section.roles.items()
        if (key := f"{section.name}.{name}") != "scratches.detector"
    }


def contender_still(
    reel: Reel, project: Project, contender: Contender, index: int, viewing: Viewing, progress: Progress
) -> Still:
    if contender.preset or contender.method:
        project = contender.as_preset(project, index).applied(project, range(len(reel)))
    pipeline = Pipeline(reel, project, progress)
    pipeline.reserve(1)
    return restored_still(pipeline, pipeline.render(index), viewing)
