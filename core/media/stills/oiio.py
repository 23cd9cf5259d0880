"""Stills through OpenImageIO."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reelmend.core.errors import ReelmendError
from reelmend.core.media.frame import Frame
from reelmend.core.media.stills.header import Header


def read(path: Path) -> Frame:
    import OpenImageIO as oiio

    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), config)
    if file is None:
        raise ReelmendError(f"{path} is not a picture that can be read.")
    pixels = file.read_image(oiio.UNKNOWN)
    if pixels is None:
        raise ReelmendError(f"{path} is cut off or corrupt.")
    frame = Frame.of(pixels)
    return Frame(frame.samples, frame.layout, extra=frame.extra, header=Header(format=file.format_name()))
