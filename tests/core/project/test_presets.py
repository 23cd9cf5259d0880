import pytest

from reelmend.core.base.errors import ReelmendError
from reelmend.core.media.source import ArraySource
from reelmend.core.project import presets
from reelmend.core.project.model import Project
from reelmend.core.project.presets import Preset, delete_preset, find_preset, load_preset, save_preset, user_presets
from support.scans import dirty_frames

MINE = Preset(name="Été: 16 mm", summary="<b>mine</b>", settings={"dirt.K": 40})


@pytest.fixture
def project():
    return Project.new(ArraySource(dirty_frames())).with_settings({"dirt.S": 20, "source.transfer": "log"})


def test_every_built_in_preset_loads_and_is_found_by_either_name(project):
    names, built_in = presets.preset_names(), presets.built_in_presets()
    assert names[:3] == ["gentle", "standard", "strong"]
    for name, preset in zip(names, built_in, strict=True):
        assert find_preset(name) == find_preset(preset.name.upper()) == preset
        assert preset.summary
        assert preset.settings.items() <= preset.applied(project).settings.items()


def test_a_preset_replaces_the_tuning_but_not_what_describes_the_source(project):
    assert MINE.applied(project).settings == {"dirt.K": 40, "source.transfer": "log"}


def test_a_preset_for_one_shot_leaves_the_others(project):
    project = project.with_settings({"dirt.n": 5}, range(7))
    changed = MINE.applied(project, range(2, 4))
    assert changed.chosen("dirt", 2) == MINE.applied(project.without_overrides(("dirt.n",), range(7))).chosen("dirt", 2)
    assert changed.values(4) == project.values(4)


def test_a_preset_is_made_from_a_shot(project):
    project = project.with_settings({"dirt.K": 9, "dirt.S": None}, range(2, 4))
    assert Preset.of(project, " Mine ", 2) == Preset(name="Mine", settings={"dirt.K": 9})
    with pytest.raises(ReelmendError, match="needs a name"):
        Preset.of(project, " ")


def test_the_users_presets_are_saved_replaced_found_and_deleted():
    save_preset(MINE.model_copy(update={"settings": {}}))
    path = save_preset(MINE)
    assert user_presets() == [MINE] and find_preset("été: 16 MM") == find_preset(str(path)) == MINE
    delete_preset(MINE.name)
    with pytest.raises(ReelmendError, match="no preset called"):
        find_preset(MINE.name)


def test_names_never_collide_or_leave_the_folder():
    names = ["a b", "a-b", "../a/b", "???", "!!!", "NUL"]
    paths = [save_preset(Preset(name=name, settings={})) for name in names]
    assert {path.parent for path in paths} == {presets.user_folder()} and "nul.json" not in {p.name for p in paths}
    assert [find_preset(name).name for name in names] == names
    with pytest.raises(ReelmendError, match="built-in"):
        save_preset(Preset(name="Gentle", settings={}))


def test_a_damaged_preset_is_reported_kept_and_hides_no_other():
    damaged = save_preset(MINE).with_name("broken.json")
    damaged.write_text("{")
    errors = []
    assert user_presets(errors.append) == [MINE] and "broken.json" in str(*errors)
    with pytest.raises(ReelmendError, match="line 1, column 2"):
        find_preset("broken")
    save_preset(Preset(name="broken", settings={}))
    assert damaged.read_text() == "{"


def test_paths_in_a_preset_are_relative_to_it(tmp_path):
    save_preset(Preset(name="matte", settings={"dirt.matte": str(tmp_path / "a" / "ir")}), tmp_path / "a" / "p.json")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    assert load_preset(moved / "p.json").settings == {"dirt.matte": str(moved / "ir")}


def test_a_preset_written_by_hand_is_named_after_its_file(tmp_path):
    (tmp_path / "nitrate.json").write_text('{"format": "reelmend-preset", "version": 1, "settings": {"DIRT.k": "40"}}')
    assert load_preset(tmp_path / "nitrate.json") == Preset(name="nitrate", settings={"dirt.K": 40})


def test_a_shot_takes_no_source_settings_from_a_preset(project):
    preset = Preset(name="Ours", settings={"dirt.K": 40, "source.rate": 18})
    assert preset.applied(project).settings["source.rate"] == 18
    assert preset.applied(project, range(2)).overrides(0) == {"dirt.K": 40, "dirt.S": None}


@pytest.mark.parametrize("name", ["~nobody-has-this-name/x.json", "~old.json"])
def test_a_file_name_that_only_looks_like_a_home_gets_a_plain_error(name):
    with pytest.raises(ReelmendError, match="json"):
        find_preset(name)
