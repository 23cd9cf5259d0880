"""The scratches step."""

from reelmend.core.settings import Chosen, Settings, setting
from reelmend.core.step import Context, Outcome, Step


class ScratchesSettings(Settings):
    enabled: bool = setting(True, "Scratches", "Whether this step runs.")


def run(context: Context, chosen: Chosen) -> Outcome:
    return Outcome()


SCRATCHES = Step(name="scratches", title="Scratches", settings=ScratchesSettings, run=run, reach=0)
