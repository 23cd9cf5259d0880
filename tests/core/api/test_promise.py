"""The public API is promised for ever. Add to surface.txt, but never change or remove what a release had."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import reelmend.core
from support.scans import write_scan

DOCS = Path(__file__).parents[3] / "docs" / "reference" / "api.md"


def call_of(name, function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def surface():
    for name in reelmend.core.__all__:
        thing = getattr(reelmend.core, name)
        if not inspect.isclass(thing):
            yield call_of(name, thing)
        elif dataclasses.is_dataclass(thing) and name != "Line":
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing) if field.name[0] != "_")
        elif name == "Line":
            yield call_of(name, thing)
        else:
            yield name
            for member, value in vars(thing).items():
                if member[0] != "_" or member in ("__len__", "__enter__"):
                    yield call_of(f"{name}.{member}", value) if inspect.isfunction(value) else f"{name}.{member}"


def test_the_public_names_and_signatures_are_those_promised():
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_every_public_name_is_documented():
    text = DOCS.read_text("utf-8")
    names = {line.partition("(")[0].rpartition(".")[2] for line in surface()} - {"__len__", "__enter__"}
    assert not {name for name in names if not re.search(rf"`{name}\b", text)}


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_scan(tmp_path / "scan")
    examples, names = re.findall(r"```python\n(.*?)```", DOCS.read_text("utf-8"), re.DOTALL), {}
    for example in examples:
        exec(example, names)
    assert len(examples) == 3 and names["result"].frames == 7 and names["mask"].any()


def test_importing_is_lazy_and_never_loads_qt():
    program = """
import sys, reelmend.core
assert "numpy" not in sys.modules
from reelmend.core import *
assert not {"PySide6", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_nothing_private_leaks_through_the_lazy_lookup():
    with pytest.raises(AttributeError):
        reelmend.core.ExportOptions  # noqa: B018
