"""`--size`, as the settings that it stands for."""

import re

from reelmend.core.base.errors import ReelmendError


def size_assignments(text: str | None) -> list[str]:
    if text is None:
        return []
    match = re.fullmatch(r"\s*(\d{1,9})?\s*[x×*:]\s*(\d{1,9})?\s*", text.lower())
    if not match or not (match[1] or match[2]):
        raise ReelmendError(f"--size takes a width and a height in pixels, such as 1920x1080, not {text!r}.")
    return [f"output.width={match[1] or 'auto'}", f"output.height={match[2] or 'auto'}"]
