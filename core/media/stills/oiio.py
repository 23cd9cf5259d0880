"""OpenImageIO as a decoder and encoder of samples. What a file says about them is each format's own business."""

import contextlib
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO

from reelmend.core.base.arrays import Array
from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.limits import check_picture

library: Any = OpenImageIO  # its stubs leave out much of the interface

_TYPES = {"uint8": np.uint8, "uint16": np.uint16, "uint": np.uint32, "half": np.float16, "float": np.float32}
_LARGEST_COUNT = 2**22
"""In an integer channel, such as an object's number. Larger ones would not come back exactly from floats."""
_CHOOSING_READER = threading.Lock()


def decoded(path: Path, stand_in: Path | None = None) -> Array:
    with opened(path, stand_in) as file:
        return pixels(file, path)


@contextlib.contextmanager
def opened(path: Path, stand_in: Path | None = None) -> Iterator[Any]:
    """Opens `stand_in` if there is one, and speaks of `path`."""
    config = library.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    with _named(stand_in or path) as name:
        file = library.ImageInput.open(name, config)
        complaint = "" if file else _last_error(library)
        if "Subsampled" in complaint and not (file := _with_older_exr_reader(name, config)):
            raise ReelmendError(
                f"{path} has subsampled channels other than luminance and chroma, which cannot be read."
            )
        if file is None:
            if "claims" in complaint or "limit" in complaint:
                raise ReelmendError(f"{path} claims a picture over the limit, or too large for the file to hold.")
            raise ReelmendError(f"{path} is cut off or corrupt: its header cannot be read.")
        try:
            yield file
        except UnicodeError as error:
            raise ReelmendError(f"{path} is corrupt: its header holds names that are not text.") from error
        finally:
            _last_error(file)
            file.close()


def pixels(file: Any, path: Path) -> Array:
    """Those of the current part, as (lines, pixels, channels)."""
    spec = file.spec()
    check_picture(path, spec.width, spec.height, spec.nchannels, spec.format.size())
    if spec.deep or spec.depth > 1:
        raise ReelmendError(f"{path} holds deep or volume data, not a flat picture.")
    kinds = {str(kind) for kind in spec.channelformats} or {str(spec.format)}
    # Whole-number channels beside OpenEXR's colours travel as floats, which hold small identifiers exactly.
    counts = [place for place, kind in enumerate(spec.channelformats) if str(kind) == "uint" and len(kinds) > 1]
    found = file.read_image(file.current_subimage(), 0, 0, spec.nchannels, "float" if len(kinds) > 1 else spec.format)
    if found is None or file.has_error or not kinds <= set(_TYPES):
        raise ReelmendError(f"{path} is cut off or corrupt.")
    stored: Array = np.asarray(found).reshape(spec.height, spec.width, spec.nchannels)
    if counts and stored[..., counts].max() > _LARGEST_COUNT / 2**32:
        raise ReelmendError(f"{path} has an integer channel with values over {_LARGEST_COUNT:,}, which cannot be kept.")
    return stored


def spec_for(stored: Array, attributes: dict[str, object]) -> Any:
    kind = next(name for name, dtype in _TYPES.items() if stored.dtype == dtype)
    spec = library.ImageSpec(stored.shape[1], stored.shape[0], stored.shape[2], kind)
    for name, value in ({"oiio:UnassociatedAlpha": 1} | attributes).items():
        spec.attribute(name, *(value if isinstance(value, tuple) else (value,)))
    return spec


def written(parts: list[tuple[Any, Array]], format: str, scratch: Path) -> bytes:
    file = library.ImageOutput.create(format)
    with _named(scratch) as name:
        good = file.open(name, tuple(spec for spec, _ in parts) if len(parts) > 1 else parts[0][0])
        for place, (spec, samples) in enumerate(parts):
            good = good and (place == 0 or file.open(name, spec, "AppendSubimage"))
            good = good and file.write_image(np.ascontiguousarray(samples))
        closed = file.close()
    error = file.geterror()
    if not (good and closed) or error:
        # The library's words hide the cause. A full disk or a size limit will refuse these bytes as well.
        with scratch.open("ab") as probe:
            probe.write(bytes(parts[0][1].nbytes))
        raise OSError(error.splitlines()[0] if error else "the encoder failed")
    return scratch.read_bytes()


def _with_older_exr_reader(name: str, config: Any) -> Any:
    """Only that one knows luminance and chroma, and only a setting of the whole process chooses it."""
    with _CHOOSING_READER:
        usual = library.get_int_attribute("openexr:core")
        library.attribute("openexr:core", 0)
        try:
            return library.ImageInput.open(name, config)
        finally:
            library.attribute("openexr:core", usual)
            _last_error(library)


@contextlib.contextmanager
def _named(path: Path) -> Iterator[str]:
    """The library takes only valid Unicode, so a name from an old disk is reached through a link."""
    if not any("\ud800" <= letter <= "\udfff" for letter in str(path)):
        yield str(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "picture" + path.suffix)
        link.symlink_to(path.absolute())
        yield str(link)


def _last_error(holder: Any) -> str:
    """An error that nobody collects is printed when its holder goes."""
    with contextlib.suppress(UnicodeError):
        return str(holder.geterror())
    return ""
