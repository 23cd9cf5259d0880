"""The settings of the search for lines."""

from reelmend.core.base.settings import Settings, setting


class ScratchesSettings(Settings):
    enabled: bool = setting(True, "Scratches", "Find line scratches, and repair those that are accepted.")
    S: float = setting(
        10,
        "Contrast",
        "How far a line must stand out on one frame. The default detector goes down to an eighth for lasting ones.",
        symbol="S",
        unit="levels",
        low=1,
        high=128,
        paper=10,
    )
    gate: bool = setting(True, "Gate dirt", "Also look for hairs, specks and hot pixels that stay in one place.")
    H: int = setting(
        16,
        "Strip height",
        "Rows averaged into each strip, on a picture reduced to about 1,000 pixels across.",
        symbol="H",
        unit="px",
        low=4,
        high=64,
        advanced=True,
        paper=16,
    )
    lean: float = setting(
        5,
        "Greatest lean",
        "How far from vertical a straight line may run.",
        unit="°",
        low=0,
        high=10,
        advanced=True,
        paper=5,
    )
    slant: float = setting(
        18,
        "Greatest slant",
        "The same for the curves that the line network sees.",
        unit="°",
        low=0,
        high=30,
        advanced=True,
    )
    offer: float = setting(
        0.1, "Offer from", "Tracks of lower confidence are left out of the list.", low=0, high=1, advanced=True
    )
