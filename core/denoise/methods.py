"""The table of denoisers."""

from reelmend.core.denoise import auto
from reelmend.core.denoise.denoiser import Denoiser
from reelmend.core.settings import Method

DENOISERS: dict[str, Method[Denoiser]] = {
    "auto": auto.METHOD,
}
