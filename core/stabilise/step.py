"""The stabilise step."""

from reelmend.core.settings import Chosen, Settings, setting
from reelmend.core.step import Context, Outcome, Step


class StabiliseSettings(Settings):
    enabled: bool = setting(False, "Stabilise", "Whether this step runs.")


def run(context: Context, chosen: Chosen) -> Outcome:
    return Outcome()


STABILISE = Step(name="stabilise", title="Stabilise", settings=StabiliseSettings, run=run, reach=0)
