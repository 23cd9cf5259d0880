"""Tables of whole numbers as short text, for the project file."""

import base64
import zlib

import numpy as np

from reelmend.core.base.arrays import Array

_MOST_BYTES = 16 * 1024 * 1024
"""Of one table, unpacked, so that a damaged project file cannot fill the memory."""


def packed(table: Array) -> str:
    """Base64 of zlib of int32 columns, each as differences from row to row."""
    columns = np.diff(np.rint(table), axis=0, prepend=0).T.astype("<i4")
    return base64.b64encode(zlib.compress(columns.tobytes(), 9)).decode()


def unpacked(text: str, columns: int) -> Array:
    try:
        unpacker = zlib.decompressobj()
        numbers = np.frombuffer(unpacker.decompress(base64.b64decode(text), _MOST_BYTES), "<i4")
        table: Array = numbers.reshape(columns, -1).T.cumsum(axis=0)
    except (ValueError, zlib.error) as error:
        raise ValueError("the lines of a track are garbled") from error
    if not unpacker.eof or not len(table):
        raise ValueError("the lines of a track are cut short")
    return table
