"""The deflicker step."""

from reelmend.core.settings import Chosen, Settings, setting
from reelmend.core.step import Context, Outcome, Step


class DeflickerSettings(Settings):
    enabled: bool = setting(False, "Deflicker", "Whether this step runs.")


def run(context: Context, chosen: Chosen) -> Outcome:
    return Outcome()


DEFLICKER = Step(name="deflicker", title="Deflicker", settings=DeflickerSettings, run=run, reach=0)
