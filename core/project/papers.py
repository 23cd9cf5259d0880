"""The presets that follow a paper, and the parameters that each paper names."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from reelmend.core.base.settings import SettingInfo, Value, choose, describe
from reelmend.core.project.presets import BUILT_IN, load_preset
from reelmend.core.steps.catalogue import SECTIONS, STEPS

_PARAMETERS = {
    "damore-2007": "dirt.K dirt.smoothing motion.Sg motion.St motion.alpha_r motion.alpha_h",
    "geman-1992": "denoise.alpha denoise.alpha_c denoise.alpha_p denoise.delta denoise.delta_c denoise.delta_p",
    "joyeux-2001": "dirt.S dirt.n dirt.element_size scratches.S scratches.n scratches.H scratches.rho",
    "kokaram-1999": "scratches.jombei_block scratches.jombei_lag scratches.jombei_iterations",
    "kokaram-2004": "dirt.K dirt.lambda_b dirt.lambda_c dirt.lambda_o dirt.sigma denoise.sigma",
}


@dataclass(frozen=True, eq=False)
class Paper:
    name: str
    methods: Mapping[str, Value]
    """Which steps its preset turns on, and what it chooses for their roles."""
    parameters: Mapping[str, SettingInfo]
    """By key, as the paper's own method declares each."""

    @property
    def values(self) -> dict[str, Value]:
        """The paper's own numbers, where it gives them."""
        return {key: info.paper for key, info in self.parameters.items() if info.paper is not None}


@functools.cache
def papers() -> dict[str, Paper]:
    """By the file names of their presets."""
    found = {}
    for stem, keys in _PARAMETERS.items():
        preset = load_preset(BUILT_IN / f"{stem}.json")
        switches = {f"{step.name}.enabled" for step in STEPS}
        roles = {f"{name}.{role}" for name, section in SECTIONS.items() for role in section.roles}
        methods = {key: value for key, value in preset.settings.items() if key in roles or (key in switches and value)}
        found[stem] = Paper(preset.name, methods, {key: _declared(key, preset.settings) for key in keys.split()})
    return found


def paper_followed(values: Mapping[str, Value]) -> Paper | None:
    """The paper whose methods these settings run, however they are tuned."""

    def holds(key: str, wanted: Value) -> bool:
        section, _, name = key.partition(".")
        return bool(
            choose(SECTIONS[section], values).settings.enabled if name == "enabled" else values.get(key) == wanted
        )

    return next((paper for paper in papers().values() if all(holds(*item) for item in paper.methods.items())), None)


def _declared(key: str, values: Mapping[str, Value]) -> SettingInfo:
    section, _, name = key.partition(".")
    chosen = choose(SECTIONS[section], values)
    classes = SECTIONS[section].settings, *(choice.method.settings for _, choice in chosen.choices)
    return next(info for settings in classes for info in describe(settings) if info.name == name)
