import pytest

from support.clips import as_codes, pan, speck
from support.scans import write_scan
from support.workstation import operators


@pytest.fixture
def start(qtbot, monkeypatch):
    with operators(qtbot, monkeypatch) as start:
        yield start


@pytest.fixture
def scan(tmp_path):
    """Twelve frames numbered from 100, with a cut at index 7, and on index 3 specks at (40, 30) and (120, 80)."""
    frames = pan(7, 108, 160) + [255 - frame for frame in pan(5, 108, 160, seed=5)]
    speck(frames[3], 40, 30)
    speck(frames[3], 120, 80, radius=3, level=250)
    return write_scan(tmp_path / "scan", as_codes(frames))


@pytest.fixture
def operator(start, scan):
    """At the dirty frame of the scan."""
    operator = start()
    operator.open(scan)
    operator.go_to(3)
    return operator
