"""Which of the installed packages Reelmend needs to run. A download holds those, and nothing else."""

from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


def needed() -> dict[str, metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    waiting = ["reelmend"]
    while waiting:
        if (name := canonicalize_name(waiting.pop())) not in found:
            found[name] = metadata.distribution(name)
            wanted = map(Requirement, found[name].requires or ())
            waiting += [each.name for each in wanted if not each.marker or each.marker.evaluate({"extra": ""})]
    return found


def unneeded_modules() -> list[str]:
    """Libraries try to import whatever is there, so PyInstaller would pack the test tools too."""
    names = set(needed())
    owners = metadata.packages_distributions().items()
    return [
        module
        for module, packages in owners
        if module.isidentifier() and not names & set(map(canonicalize_name, packages)) and module != "__pycache__"
    ]
