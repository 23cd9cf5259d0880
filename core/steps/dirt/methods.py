"""The tables of dirt detectors and repairs."""

from reelmend.core.base.settings import Method
from reelmend.core.steps.dirt.auto import detector as auto_detector
from reelmend.core.steps.dirt.auto import repair as auto_repair
from reelmend.core.steps.dirt.blotch import Detector, Repair
from reelmend.core.steps.dirt.detectors import jombandi, jondi, matte, morphology, morris, rod, sdi
from reelmend.core.steps.dirt.detectors import variational as variational_detector
from reelmend.core.steps.dirt.repairs import ar3d, median3d, paste
from reelmend.core.steps.dirt.repairs import jondi as jondi_repair
from reelmend.core.steps.dirt.repairs import variational as variational_repair
from reelmend.core.steps.dirt.repairs.spatial import spatial_repairs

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
    "jondi": jondi_repair.METHOD,
    **spatial_repairs(),
}
