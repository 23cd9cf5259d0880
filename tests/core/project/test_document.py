import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.settings import Model
from reelmend.core.project.document import FileFormat, validated


class Note(Model):
    text: str
    sizes: tuple[int, ...] = ()


NOTES = FileFormat("note", 2**20)
TEXT = '{\n"format": "reelmend-note",\n"version": 1,\n"text": "Été à Łódź 東京"\n}\n'


def build(document):
    return validated(Note, document)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "note.json"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_any_unicode_that_an_editor_saves_opens(path, encoding, mark, ending):
    path.write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert NOTES.read(path, build).text == "Été à Łódź 東京"


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (TEXT.encode("cp1252", "ignore"), "line 4 is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 text is broken"),
        (TEXT.replace("1,", "1"), "line 4, column 1"),
        (TEXT.replace('"\n}', '",\n}'), "comma"),
        (TEXT[:-3], "ends too soon"),
        (TEXT.replace("Été", "C:\\scans"), "write paths with /"),
        (TEXT.replace('"version"', '"text": "", "version"'), "'text' is given twice"),
        (TEXT.replace('"text"', '"sizes": [1, "x"], "text"'), r"at sizes\[1\]"),
        (TEXT.replace('"text"', '"colour": 1, "text"'), "'colour' is not something"),
        (TEXT.replace('"text": "Été à Łódź 東京"', '"sizes": []'), "text is missing"),
        (TEXT.replace("1,", "2,"), "newer Reelmend"),
        (TEXT.replace("1,", "true,"), "whole number"),
        (TEXT.replace("note", "preset"), "not a Reelmend note"),
        ("[]", "not a Reelmend note"),
        pytest.param("[" * 500_000, "nested too deeply", id="nested"),
        pytest.param("9" * 100_000, "digits", id="digits"),
        pytest.param(" " * (2**20 + 1), "limit of 1 MiB", id="large"),
        (" \n", "empty"),
    ],
)
def test_damage_is_named_with_its_place_and_never_overwritten(path, content, told):
    data = content if isinstance(content, bytes) else content.encode()
    path.write_bytes(data)
    with pytest.raises(ReelmendError, match=told) as raised:
        NOTES.read(path, build)
    assert str(path) in str(raised.value) and "\n" not in str(raised.value)
    with pytest.raises(ReelmendError, match="left as it is"):
        NOTES.write(path, {"text": "new"}, build)
    assert path.read_bytes() == data


@pytest.mark.parametrize("version", ["1.0", '"1"'])
def test_a_version_respelled_by_another_tool_opens(path, version):
    path.write_text(TEXT.replace("1,", f"{version},"), "utf-8")
    assert NOTES.read(path, build).text


def test_upgrades_run_one_version_at_a_time_from_the_files_own(path):
    def rename(document):
        return {"text": document["words"]}

    def add_sizes(document):
        return document | {"sizes": [len(document["text"])]}

    third = FileFormat("note", 2**20, (rename, add_sizes))
    for version, body in enumerate([{"words": "abc"}, {"text": "abc"}, {"text": "abc", "sizes": [3]}], 1):
        path.write_text(json.dumps({"format": "reelmend-note", "version": version} | body))
        assert third.read(path, build) == Note(text="abc", sizes=(3,))
    path.write_text('{"format": "reelmend-note", "version": 1}')
    with pytest.raises(ReelmendError, match="version 1"):
        third.read(path, build)


@given(st.text(), st.lists(st.integers(-(2**63), 2**63)))
def test_what_is_written_is_read_back(tmp_path_factory, text, sizes):
    path = tmp_path_factory.getbasetemp() / "round-trip.json"
    NOTES.write(path, {"text": text, "sizes": sizes}, build)
    assert NOTES.read(path, build) == Note(text=text, sizes=sizes)


def test_a_failed_save_leaves_the_old_file_and_no_litter(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    NOTES.write(path, {"text": "old"}, build)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ReelmendError, match="disk is full"):
        NOTES.write(path, {"text": "new"}, build)
    assert NOTES.read(path, build).text == "old"
    assert list(path.parent.iterdir()) == [path]


def test_nothing_is_saved_that_could_not_be_opened_again(path):
    with pytest.raises(ReelmendError, match="limit"):
        NOTES.write(path, {"text": "x" * 2**20}, build)
    assert not path.exists()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(path):
    os.mkfifo(path)
    with pytest.raises(ReelmendError, match="not a file"):
        NOTES.read(path, build)
