"""Lists the kernels that the default methods call in resources/kernels.json: python scripts/record_kernels.py

With --check it only says whether the list is up to date. A stale list costs time at the first start, nothing else.
"""

import inspect
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from reelmend.app.background.compiling import Part, usual_parts
from reelmend.core.base.arrays import call_kernels_through
from reelmend.core.project.file import new_project
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.search.tracks import find_tracks
from reelmend.core.synthetic.demo import write_demo_reel

LIST = Path(__file__).resolve().parents[1] / "resources" / "kernels.json"


def parts_called(work: Callable[[], object]) -> list[Part]:
    """Those of the longest files first, since they tend to take longest."""
    import numba

    parts: dict[Part, int] = {}

    def note(dispatcher: Any, *arguments: Any, **keywords: Any) -> Any:
        given = inspect.signature(dispatcher.py_func).bind(*arguments, **keywords).args
        size = Path(inspect.getfile(dispatcher.py_func)).stat().st_size
        parts.setdefault(Part.of(dispatcher, tuple(map(numba.typeof, given))), size)
        return dispatcher(*arguments, **keywords)

    call_kernels_through(note)
    work()
    return sorted(parts, key=lambda part: -parts[part])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project, reel = new_project(write_demo_reel(Path(folder), small=True))
        preview = parts_called(lambda: [Pipeline(reel, project).render(index) for index in (0, 4)])
        search = parts_called(lambda: find_tracks(reel, project, range(len(reel)), jobs=1))
    parts = list(dict.fromkeys([*preview, *search]))
    if "--check" not in sys.argv:
        entries = (json.dumps([part.module, part.name, part.signature]) for part in parts)
        LIST.write_text("[\n" + ",\n".join(entries) + "\n]\n", "utf-8")
    elif set(parts) != set(usual_parts()):
        raise SystemExit("resources/kernels.json is out of date; run python scripts/record_kernels.py.")


if __name__ == "__main__":
    main()
