"""The tables of dirt detectors and repairs."""

from reelmend.core.dirt import (
    ar3d,
    jombandi,
    jondi,
    matte,
    median3d,
    morphology,
    morris,
    paste,
    rod,
    sdi,
    variational_detector,
    variational_repair,
)
from reelmend.core.dirt.auto import detector as auto_detector
from reelmend.core.dirt.auto import repair as auto_repair
from reelmend.core.dirt.blotch import Detector, Repair
from reelmend.core.dirt.spatial import spatial_repairs
from reelmend.core.settings import Method

DETECTORS: dict[str, Method[Detector]] = {
    "auto": auto_detector.METHOD,
    "morphology": morphology.METHOD,
    "matte": matte.METHOD,
    "variational": variational_detector.METHOD,
    "sdia": sdi.SDIA,
    "sdip": sdi.SDIP,
    "rod": rod.METHOD,
    "morris": morris.METHOD,
    "jombandi": jombandi.METHOD,
    "jondi": jondi.METHOD,
}

REPAIRS: dict[str, Method[Repair]] = {
    "auto": auto_repair.METHOD,
    "variational": variational_repair.METHOD,
    "median3d": median3d.METHOD,
    "ar3d": ar3d.METHOD,
    "paste": paste.METHOD,
    **spatial_repairs(),
}
