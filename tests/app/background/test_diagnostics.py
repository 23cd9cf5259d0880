import re
import sys
from importlib import metadata

import pytest

from reelmend.app.background import diagnostics
from reelmend.app.cli import run
from reelmend.core.base.process.places import log_file


def findings(capsys):
    return {line[:24].strip(): line[24:] for line in capsys.readouterr().out.splitlines()}


def test_the_doctor_gives_versions_processor_memory_codecs_and_the_log(capsys):
    assert run(["doctor"]) == 0
    found = findings(capsys)
    needed = [re.match(r"[\w-]+", each)[0] for each in metadata.requires("reelmend") if "extra" not in each]
    assert {name: found[name] for name in needed} == {name: metadata.version(name) for name in needed}
    assert found["Log"] == str(log_file()) and "cores" in found["Processor"] and "GiB" in found["Memory"]
    assert "libx264" in found["Video"] and "NOT" not in found["Video"] and "openexr" in found["Stills"]
    assert re.match(r"\d+ of the usual [1-9]", found["Kernels"])


@pytest.mark.parametrize("name", diagnostics.LIBRARIES)
def test_a_library_that_does_not_load_is_named_and_the_rest_is_still_told(name, monkeypatch):
    monkeypatch.setattr(diagnostics, "_kernels", lambda: "not looked at")  # it starts a process
    monkeypatch.setitem(sys.modules, diagnostics.LIBRARIES[name], None)
    found = {finding.topic: finding for finding in diagnostics.diagnostics()}
    assert found[name].broken and found["Log"].text == str(log_file()) and not found["Kernels"].broken


def test_the_doctor_fails_if_a_part_is_broken(monkeypatch, capsys):
    monkeypatch.setattr(diagnostics, "_kernels", lambda: 1 / 0)
    assert run(["doctor"]) == 1 and findings(capsys)["Kernels"].startswith("BROKEN: ZeroDivisionError")
