import pytest

import reelmend.resources
from reelmend.core.farm.worker import ENGINE, versions


@pytest.mark.parametrize("name", ["models/dirt.onnx", "code.py"])
def test_a_build_is_known_by_its_models_as_well_as_its_code(tmp_path, monkeypatch, name):
    monkeypatch.setattr(reelmend.resources, "__file__", str(tmp_path / "__init__.py"))
    (tmp_path / "models").mkdir()
    builds = set()
    for contents in "one", "another":
        (tmp_path / name).write_text(contents)
        builds.add(versions.__wrapped__()[ENGINE])
    assert len(builds) == 2
