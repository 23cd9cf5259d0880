"""The table of denoisers."""

from reelmend.core.denoise import auto, geman, jondi, recursive, wiener
from reelmend.core.denoise.denoiser import Denoiser
from reelmend.core.settings import Method

DENOISERS: dict[str, Method[Denoiser]] = {
    "auto": auto.METHOD,
    "geman": geman.METHOD,
    "jondi": jondi.METHOD,
    "wiener": wiener.METHOD,
    "recursive": recursive.METHOD,
}
