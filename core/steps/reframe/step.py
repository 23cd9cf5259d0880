"""The reframe step. It changes no pixel itself: its moves join the stabiliser's in the pipeline's one resampling."""

from reelmend.core.base.settings import Chosen, Section
from reelmend.core.context import Context, Outcome, Step
from reelmend.core.steps.reframe.settings import OutputSettings, ReframeSettings


def run(context: Context, chosen: Chosen) -> Outcome:
    return Outcome(details=context.hold(context.index))


REFRAME = Step(name="reframe", title="Reframe", settings=ReframeSettings, run=run, reach=0, idle=lambda edits: True)
OUTPUT = Section(name="output", title="Output size", settings=OutputSettings)
