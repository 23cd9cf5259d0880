"""Which of a TIFF file's pages are its pictures, rather than thumbnails, masks or an infrared pass."""

import itertools
from collections import Counter
from dataclasses import dataclass

from reelmend.core.media.limits import MOST_FRAMES
from reelmend.core.media.stills.tiff_tags import Directory, Structure, T

_SORTING = {T.SUBFILE, T.OLD_SUBFILE, T.WIDTH, T.HEIGHT, T.BITS, T.CHANNELS, T.CHILDREN}
_REDUCED, _MASK, _OLD_REDUCED = 1, 4, 2


@dataclass(frozen=True)
class Pages:
    frames: tuple[int, ...]
    """The offsets of the pages that can be a film's frames. The first is the file's picture."""
    others: int
    """How many more pages there are, apart from thumbnails."""
    richest: int
    """The index of the frame with the most channels and bits."""
    broken: bool
    """Whether the last page promises another that is not there."""


def pages_of(structure: Structure) -> Pages:
    pages = list(itertools.islice(structure.pages(_SORTING), MOST_FRAMES + 1))
    broken = pages[-1].following not in {0, *(page.offset for page in pages)}
    if _is_thumbnail(pages[0]):  # cameras hang the picture under its thumbnail
        pages += map(structure.directory, pages[0].numbers(T.CHILDREN))
    whole = [page for page in pages if not _is_thumbnail(page)] or pages
    pictures = [page for page in whole if not page.number(T.SUBFILE, 0) & _MASK] or whole
    sizes = Counter(map(_size, pictures))
    size = max(sizes, key=lambda each: each[0] * each[1] * sizes[each])
    frames = [page for page in pictures if _size(page) == size]
    kinds = list(map(_kind, frames))
    if len(set(kinds)) == len(kinds):
        frames = [max(frames, key=lambda page: page.number(T.CHANNELS) >= 3)]
    elif len(kinds) > 2 and kinds[0] != kinds[1] and kinds == kinds[:2] * (len(kinds) // 2):
        frames = frames[kinds[1] > kinds[0] :: 2]  # each picture has a second pass
    richest = max(range(len(frames)), key=lambda index: _kind(frames[index]))
    return Pages(tuple(page.offset for page in frames), len(whole) - len(frames), richest, broken)


def _is_thumbnail(page: Directory) -> bool:
    return bool(page.number(T.SUBFILE, 0) & _REDUCED) or page.number(T.OLD_SUBFILE) == _OLD_REDUCED


def _kind(page: Directory) -> tuple[int, int]:
    return page.number(T.CHANNELS), page.number(T.BITS)


def _size(page: Directory) -> tuple[int, int]:
    return page.number(T.WIDTH, 0), page.number(T.HEIGHT, 0)
