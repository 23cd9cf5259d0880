"""The denoise step."""

from reelmend.core.settings import Chosen, Settings, setting
from reelmend.core.step import Context, Outcome, Step


class DenoiseSettings(Settings):
    enabled: bool = setting(False, "Denoise", "Whether this step runs.")


def run(context: Context, chosen: Chosen) -> Outcome:
    return Outcome()


DENOISE = Step(name="denoise", title="Denoise", settings=DenoiseSettings, run=run, reach=0)
