"""What goes wrong in the background leaves the window, and the work in it, as they were."""

import os
import sys

import pytest
from PySide6.QtWidgets import QApplication

from reelmend.app.background import diagnostics
from reelmend.app.export import queue
from reelmend.core.base.process.places import log_file
from reelmend.core.project.file import load_project
from reelmend.core.render.pipeline import Pipeline
from support import errands


def test_diagnostics_are_copied_with_no_reel_open(start, monkeypatch):
    monkeypatch.setattr(diagnostics, "_kernels", lambda: "not looked at")  # it starts a process
    operator = start()
    operator.actions["copy_diagnostics"].trigger()
    operator.until(lambda: str(log_file()) in QApplication.clipboard().text())
    assert all(f"\n{topic} " in QApplication.clipboard().text() for topic in ("Processor", "Display", "Video"))


def test_unsaved_work_outlives_every_kind_of_fault_in_a_preview_or_an_export(operator, tmp_path, monkeypatch):
    operator.draw((40, 30))
    for index, fault in enumerate([KeyError("x"), MemoryError(), SystemExit(1)], 4):

        def render(*_, fault=fault, **__):
            raise fault

        with monkeypatch.context() as patch:
            patch.setattr(Pipeline, "render", render)
            operator.session.change(operator.session.project.with_settings({"dirt.K": 40 + index}), "Tune")
            operator.until(operator.window.errors)
            operator.until(lambda: not operator.session.jobs.busy())
        operator.views.notices.dismiss("error")
        operator.go_to(index)
        assert operator.preview.rendered and not operator.window.errors()

    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setattr(queue, "run_export", errands.crash)
    row = operator.export(tmp_path / "out")
    assert row.failed and "crashed" in row.status.text()
    operator.save(tmp_path / "kept.reelmend")
    kept = load_project(tmp_path / "kept.reelmend")
    assert len(kept.edits.marks) == 1 and kept.settings == {"dirt.K": pytest.approx(46)}
