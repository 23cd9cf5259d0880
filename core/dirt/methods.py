"""The tables of dirt detectors and repairs."""

from reelmend.core.dirt import auto_detector, auto_repair, matte, morphology
from reelmend.core.dirt.blotch import Detector, Repair
from reelmend.core.dirt.spatial import spatial_repairs
from reelmend.core.settings import Method

DETECTORS: dict[str, Method[Detector]] = {
    "auto": auto_detector.METHOD,
    "morphology": morphology.METHOD,
    "matte": matte.METHOD,
}

REPAIRS: dict[str, Method[Repair]] = {
    "auto": auto_repair.METHOD,
    **spatial_repairs(),
}
