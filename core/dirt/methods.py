"""The tables of dirt detectors and repairs."""

from reelmend.core.dirt import matte, morphology
from reelmend.core.dirt.auto import detector as auto_detector
from reelmend.core.dirt.auto import repair as auto_repair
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
