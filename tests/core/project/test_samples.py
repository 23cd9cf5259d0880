"""Files saved by each released format. The samples never change: a new version gets new ones, and an upgrade."""

import functools
import json
import re
from pathlib import Path

import numpy as np

from reelmend.core.base.errors import ReelmendError
from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import COLUMNS, KNOTS, Knot, Line, Piece
from reelmend.core.edits.marks import Mark, Protection
from reelmend.core.edits.matte import Matte, matte_from
from reelmend.core.edits.model import Edits
from reelmend.core.edits.retouch import Stain, Stroke
from reelmend.core.edits.tracks import BLOCK, Track, TrackBook
from reelmend.core.project.file import PROJECT_FORMAT, load_project, save_project
from reelmend.core.project.model import Project, ShotSettings, SourceLink, Structure
from reelmend.core.project.presets import PRESET_FORMAT, Preset, load_preset
from reelmend.core.project.review import Bookmark, Passed, Review, Ruin

SAMPLES = Path(__file__).resolve().parent / "samples"
LINES = [Line(frame, 2, 70, 30.25, 30.5 + frame / 16, 31, 2.125, -40) for frame in range(3)]
RAIN = [Line(5, 0, 72, 48, 48, 48, 96, 3, True)]
PRESET = Preset(
    name="Été 16 mm",
    summary="For the family's reels.",
    settings={"dirt.detector": "rod", "dirt.K": 32.5, "dirt.growth": 1, "denoise.enabled": True},
)


CURVE_AND_SPECK = tuple(
    Track(pieces=(Piece.of([line]),))
    for line in (
        Line(7, 0, 60, 30, 33, 31, 2, 25, course=tuple(Knot(at % 3 / 4, at / 2, 20 + at) for at in range(KNOTS))),
        Line(7, 10, 12, 50, 50, 50, 3, -60, matte=Matte(np.array([[0, 0.5, 0], [0.25, 1, 0]]), 1.5).packed),
    )
)


def expected_project(version=PROJECT_FORMAT.version):
    """Every kind of edit that the version holds, and no field left at its default everywhere."""
    return functools.reduce(lambda project, add: add(project), [added_in_version_2][: version - 1], first_project())


def added_in_version_2(project):
    pen = {"pressures": (0.25, 1), "softness": 0.5, "take": -2, "shift": (1.5, -3), "aligned": False, "matched": False}
    project = project.with_edits(
        rebuilt=(3, 4),
        strokes=(Stroke(frame=1, kind="clone", points=((20, 20), (30.5, 24)), radius=6, **pen),),
        stains=(Stain(first=0, last=1, shape="brush", points=((5, 60),), radius=2, path=((0, 0), (1, 0.5))),),
        nudges={5: (0.25, -1.5)},
        tracks=project.edits.tracks.model_copy(update={"tracks": (*project.edits.tracks.tracks, *CURVE_AND_SPECK)}),
    )
    review = Review(
        done=((0, 3),),
        bookmarks=(Bookmark(frame=6, note="Réparé <twice>"),),
        passed=(Passed(frame=2, box=Box(8, 8, 12, 11)), Passed(frame=5)),
    )
    structure = project.structure.model_copy(update={"ruined": (Ruin(frame=5, fault="spliced", share=0.125),)})
    return project.model_copy(update={"review": review, "structure": structure})


def first_project():
    tracks = (
        Track(pieces=(Piece.of(LINES, 0.93, ["It stands still."], [-41, -40, -38]),), state="accepted", kept=True),
        Track(pieces=(Piece.of([line.moved(20) for line in LINES], 0.4),), state="rejected", kept=True),
        Track(pieces=(Piece.of(RAIN, 0.6),), group=True),
    )
    dismissed = Piece.of([LINES[0].moved(-9)]).model_copy(update={"corrected": True})
    edits = Edits(
        cuts={4: True, 6: False},
        repeats={2: True, 7: False},
        area=Box(2, 1, 94, 71),
        marks=(
            Mark(frame=1, action="fix", shape="brush", points=((10, 12.5), (14, 16)), radius=3, donor="previous"),
            Mark(frame=2, action="keep", shape="box", points=((40, 40), (50, 48))),
            Mark(frame=3, action="reject", shape="outline", points=((60, 10), (66, 10), (63, 15))),
        ),
        protections=(Protection(first=0, last=1, box=Box(70, 50, 90, 66), path=((0, 0), (-2, 0.5))),),
        tracks=TrackBook(tracks=tracks, searched={0: "5d41402a"}, dismissed=(dismissed,)),
    )
    return Project(
        source=SourceLink(path=SAMPLES.parent / "scans" / "été", frames=8, first_number=86400, width=96, height=72),
        settings={"dirt.K": 30.0, "dirt.matte": str(SAMPLES / "mattes"), "source.transfer": "log"},
        shots=(ShotSettings(first=4, last=7, settings={"dirt.K": None, "deflicker.enabled": True}),),
        edits=edits,
        structure=Structure(cuts=(6,), repeats=(7,)),
    )


def schemas():
    def without_prose(part):
        if isinstance(part, dict):
            prose = {key for key in ("title", "description") if isinstance(part.get(key), str)}
            return {key: without_prose(value) for key, value in part.items() if key not in prose}
        return [without_prose(each) for each in part] if isinstance(part, list) else part

    # The meaning of saved tracks also hangs on these, which no model shows.
    packing = {"block": BLOCK, "line": list(COLUMNS)}
    return {
        f"project-{PROJECT_FORMAT.version}.schema.json": without_prose(Project.model_json_schema()) | packing,
        f"preset-{PRESET_FORMAT.version}.schema.json": without_prose(Preset.model_json_schema()),
    }


def test_a_project_of_every_version_opens_whole():
    for version in range(1, PROJECT_FORMAT.version + 1):
        project, expected = load_project(SAMPLES / f"project-{version}.reelmend"), expected_project(version)
        # Another zlib may pack the same lines into other bytes, so those are compared unpacked.
        assert unpacked(project) == unpacked(expected)
        assert project.edits.tracks.accepted(1) == (LINES[1],) and project.edits.tracks.on(5)[0][1] == RAIN[0]


def lines_in(piece):
    matte = piece.matte and (matte_from(piece.matte).opacity.tolist(), matte_from(piece.matte).tremble)
    return {"packed": [line._replace(matte="") for line in piece.lines], "course": None, "matte": matte}


def unpacked(project):
    def walk(part):
        if isinstance(part, dict):
            return part | lines_in(Piece(**part)) if "packed" in part else {k: walk(v) for k, v in part.items()}
        return [walk(each) for each in part] if isinstance(part, tuple) else part

    return walk(project.model_dump())


def test_a_preset_of_every_version_opens_whole():
    for version in range(1, PRESET_FORMAT.version + 1):
        assert load_preset(SAMPLES / f"preset-{version}.json") == PRESET


def test_every_kind_of_edit_survives_a_save(tmp_path):
    save_project(expected_project(), tmp_path / "reel.reelmend")
    assert load_project(tmp_path / "reel.reelmend") == expected_project()


def places_in(part):
    items = part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ()
    for key, value in items:
        yield part, key
        yield from places_in(value)


def test_any_one_wrong_value_gives_a_sentence_or_a_project_that_can_be_saved(tmp_path):
    document = json.loads((SAMPLES / f"project-{PROJECT_FORMAT.version}.reelmend").read_bytes())
    path, copy = tmp_path / "wrong.reelmend", tmp_path / "copy.reelmend"
    wrong = [None, True, -1, 10**30, 0.5, float("nan"), "", "x\n\ud800", "AAAA", [], [[]], {}, {"1": {}}]
    for number, (holder, key) in enumerate(list(places_in(document))):
        right = holder[key]
        for holder[key] in wrong[number % 2 :: 2]:
            path.write_text(json.dumps(document))
            try:
                project = load_project(path)
            except ReelmendError as error:
                assert str(path) in str(error) and "\n" not in str(error)
            else:
                copy.unlink(missing_ok=True)
                save_project(project, copy)
        holder[key] = right


def test_the_sample_uses_every_field():
    used = set()

    def walk(part):
        if hasattr(part, "model_fields_set"):
            used.update((type(part).__name__, name) for name in part.model_dump(exclude_defaults=True))
            part = tuple(getattr(part, name) for name in type(part).model_fields)
        for each in part if isinstance(part, tuple) else ():
            walk(each)

    walk(expected_project())
    schema = Project.model_json_schema()
    models = schema["$defs"] | {"Project": schema}
    assert used == {(name, field) for name, model in models.items() for field in model.get("properties", ())}


def test_the_schemas_have_not_drifted():
    for name, schema in schemas().items():
        advice = "the file format changed: add an upgrade and new samples, as docs/reference/project-file.md describes"
        assert schema == json.loads((SAMPLES / name).read_text()), advice


def test_the_examples_in_the_docs_open(tmp_path):
    page = (SAMPLES.parents[3] / "docs" / "reference" / "project-file.md").read_text("utf-8")
    for example, load in zip(
        re.findall(r"```json\n(.*?)```", page, re.DOTALL), (load_project, load_preset), strict=True
    ):
        (tmp_path / "example").write_text(example)
        assert load(tmp_path / "example").settings


def test_every_key_of_the_format_is_documented():
    page = (SAMPLES.parents[3] / "docs" / "reference" / "project-file.md").read_text("utf-8")
    models = [model for schema in schemas().values() for model in (schema, *schema.get("$defs", {}).values())]
    keys = {key for model in models for key in model.get("properties", ())}
    assert not {key for key in keys if not re.search(rf"[`.]{key}`", page)}
