"""The table of denoisers."""

from reelmend.core.base.settings import Method
from reelmend.core.steps.denoise.auto import denoiser as auto
from reelmend.core.steps.denoise.denoised import Denoiser
from reelmend.core.steps.denoise.filters import geman, jondi, recursive, wiener

DENOISERS: dict[str, Method[Denoiser]] = {
    "auto": auto.METHOD,
    "geman": geman.METHOD,
    "jondi": jondi.METHOD,
    "wiener": wiener.METHOD,
    "recursive": recursive.METHOD,
}
