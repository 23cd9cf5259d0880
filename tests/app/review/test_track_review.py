import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from reelmend.app.review.tracks.view import TrackReview
from reelmend.app.session.session import Session
from reelmend.core.base.geometry import Box
from reelmend.core.edits.lines import Line, Piece
from reelmend.core.edits.matte import Matte
from reelmend.core.edits.tracks import Track, TrackBook
from reelmend.core.project.model import Project, Structure
from reelmend.core.views.track_pictures import Sheet
from reelmend.widgets.review.tracks.table import COLUMNS
from support.clips import pan, pipeline_of
from support.scratched import scratched, straight

LEFT = Qt.MouseButton.LeftButton


class Desk:
    """The review of twelve frames with scratches at x = 40 and, from frame 4, at x = 140."""

    def __init__(self, qtbot):
        pipeline = pipeline_of(scratched(scratched(pan(12), 40), 140, during=range(4, 12)), None, ("scratches",))
        self.qtbot, self.session = qtbot, Session()
        self.review = TrackReview(self.session)
        self.view, self.table = self.review.view, self.review.view.table
        self.session.open(pipeline.reel, pipeline.project.model_copy(update={"structure": Structure()}))
        qtbot.addWidget(self.view)
        self.view.resize(1366, 230)

    def show(self):
        self.view.show()
        self.view.activateWindow()
        self.until(lambda: len(self.table.tracks) == 2 and self.view.detail.after.image and self.view.isActiveWindow())
        self.until(lambda: not self.session.jobs.busy())
        return self

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=40_000)

    def click_row(self, row, modifier=Qt.KeyboardModifier.NoModifier):
        place = self.table.visualRect(self.table.model().index(row, 1)).center()
        self.qtbot.mouseClick(self.table.viewport(), LEFT, modifier, place)

    def press(self, key):
        self.table.setFocus()
        self.qtbot.keyClick(self.table, key)

    def listed(self):
        return [(round(track.summary.x), track.first, track.last, track.state) for track in self.table.tracks]


@pytest.fixture
def hidden(qtbot):
    desk = Desk(qtbot)
    yield desk
    desk.session.jobs.close()


@pytest.fixture
def desk(hidden):
    return hidden.show()


def test_the_search_waits_until_the_view_is_shown_and_is_no_edit(hidden):
    hidden.qtbot.wait(250)
    assert not hidden.session.jobs.busy() and not hidden.table.tracks
    assert hidden.show().listed() == [(40, 0, 11, "pending"), (140, 4, 11, "pending")]
    assert not hidden.session.modified


def test_one_key_decides_and_moves_on_and_undo_comes_back(desk):
    desk.press(Qt.Key.Key_A)
    assert desk.table.selected == [desk.table.tracks[1]] and desk.session.frame == 4
    desk.press(Qt.Key.Key_R)
    assert [row[3] for row in desk.listed()] == ["accepted", "rejected"]
    assert Project.model_validate_json(desk.session.project.model_dump_json()) == desk.session.project
    desk.session.undo()
    desk.session.undo()
    assert [row[3] for row in desk.listed()] == ["pending", "pending"]
    assert desk.table.selected == [desk.table.tracks[0]]


def test_the_close_up_shows_the_repair_before_it_is_accepted(desk):
    before, after = (crop.image for crop in (desk.view.detail.before, desk.view.detail.after))
    middle = before.rect().center()
    assert after.pixelColor(middle).value() > 1.3 * before.pixelColor(middle).value()
    assert desk.view.detail.title.text().startswith("Dark line")


def test_findings_and_decisions_outlast_undo_and_new_settings(hidden):
    session = hidden.session
    session.change(session.project.with_settings({"dirt.growth": 1}), "Earlier work")
    desk = hidden.show()
    session.undo()
    assert len(desk.listed()) == 2
    desk.click_row(0)
    desk.press(Qt.Key.Key_R)
    digests = session.project.edits.tracks.searched
    session.change(session.project.with_settings({"scratches.S": 6}), "Contrast")
    desk.until(lambda: session.project.edits.tracks.searched != digests)
    assert desk.listed() == [(40, 0, 11, "rejected"), (140, 4, 11, "pending")]


def test_sorting_multiple_selection_and_accepting_by_confidence(hidden):
    tracks = tuple(straight(range(9), x, confidence=sure) for x, sure in ((30, 0.4), (60, 0.9), (90, 0.7)))
    hidden.session.change(hidden.session.project.with_edits(tracks=TrackBook(tracks=tracks)), "Tracks")
    hidden.table.horizontalHeader().setSortIndicator(COLUMNS.index("x"), Qt.SortOrder.DescendingOrder)
    hidden.view.threshold.setValue(70)
    hidden.review.named_actions["accept_above"].trigger()
    assert [row[::3] for row in hidden.listed()] == [(90, "accepted"), (60, "accepted"), (30, "pending")]
    hidden.review.select(hidden.table.tracks[1:])
    hidden.review.named_actions["reject"].trigger()
    assert [row[3] for row in hidden.listed()] == ["accepted", "rejected", "rejected"]


def test_split_merge_trim_and_typed_corrections(desk):
    actions = desk.review.named_actions
    desk.session.go_to(6)
    desk.press(Qt.Key.Key_S)
    assert [row[:3] for row in desk.listed()] == [(40, 0, 5), (140, 4, 11), (40, 6, 11)]
    actions["merge"].trigger()
    actions["end"].trigger()
    desk.session.go_to(2)
    actions["start"].trigger()
    for name, value in {"x": 44, "width": 5, "top": 20, "bottom": 100}.items():
        desk.view.fields[name].setValue(value)
    [track] = desk.table.selected
    assert (track.first, track.last) == (2, 6) and track.summary[2:6] == pytest.approx((20, 100, 44, 5), abs=0.1)


def test_a_deleted_line_can_be_drawn_again(desk):
    desk.click_row(1)
    desk.press(Qt.Key.Key_Delete)
    assert len(desk.listed()) == 1
    desk.review.draw_line(7, (142, 130), (139, 10))
    desk.until(lambda: len(desk.listed()) == 2)
    assert desk.listed()[1] == (140, 4, 11, "pending") and desk.table.selected == [desk.table.tracks[1]]


def test_clicks_add_up_to_a_line_until_one_is_repeated(desk):
    desk.click_row(1)
    desk.press(Qt.Key.Key_Delete)
    frame = desk.session.frame
    assert not any(desk.review.draw_line(frame, point) for point in [(141, 8), (139, 70), (141, 135)])
    assert [len(line.points) for line in desk.review.lines(frame) if line.shape == "guide"] == [3]
    assert desk.review.draw_line(frame, (141, 135.5))
    desk.until(lambda: len(desk.listed()) == 2)
    assert desk.listed()[1] == (140, 4, 11, "pending")
    assert all(line.shape == "line" for line in desk.review.lines(frame))


def test_the_plot_brings_the_selected_track_into_view_and_names_its_axes(desk):
    plot = desk.view.plot._plot
    for row, x in (1, 140), (0, 40):
        plot.setRange(xRange=(0, 2), yRange=(80, 90))
        desk.click_row(row)
        (first, last), (left, right) = plot.viewRange()
        assert first <= 4 and last >= 11 and left < x < right < left + 60
    assert [plot.getAxis(side).labelText for side in ("bottom", "left")] == ["Frame", "x"]


def test_gate_dirt_is_listed_outlined_and_shown_whole(desk):
    matte = Matte(np.full((30, 10), 0.5)).packed
    hair = Track(pieces=(Piece.of(Line(at, 0, 30, 94.5, 94.5, 94.5, 10, -60, matte=matte) for at in range(12)),))
    project = desk.session.project
    desk.session.change(project.with_edits(tracks=project.edits.tracks.adding(hair)), "Add")
    assert not desk.review.pick(3, 95, 60, 4) and desk.review.pick(3, 95, 20, 4)
    desk.until(lambda: desk.view.detail.after.image)
    assert desk.view.detail.after.image.height() >= 30 and "gate dirt" in desk.view.detail.title.text()
    row = desk.table.tracks.index(desk.table.selected[0])
    assert desk.table.model().index(row, COLUMNS.index("Kind")).data() == "Gate"
    assert [line.points[2] for line in desk.review.lines(3) if line.shape == "outline"] == [(99.5, 30)]


def test_upright_it_fits_a_narrow_dock(hidden):
    hidden.view.set_upright(True)
    assert hidden.view.minimumSizeHint().width() <= 480


def test_viewer_plot_and_list_are_linked(desk):
    assert not desk.review.pick(0, 140, 70, 4)
    assert desk.review.pick(5, 141, 70, 4)
    assert {(round(line.points[6][0]), line.selected) for line in desk.review.lines(5)} == {(40, False), (140, True)}
    assert [(span.first, span.selected) for span in desk.review.spans()] == [(0, False), (4, True)]
    desk.review.select([])
    plot = desk.view.plot._plot
    place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(9.5, 40)))
    desk.qtbot.mouseClick(plot.viewport(), LEFT, pos=place)
    assert desk.session.frame == 9 and desk.table.selected == [desk.table.tracks[0]]


@pytest.mark.parametrize("shape", [(20, 30), (1024, 2304)])
def test_strips_of_any_size_are_painted(hidden, shape):
    plot = hidden.view.plot
    plot.resize(400, 200)
    plot.show_sheet(Sheet(range(12), np.full(shape, 200, np.uint8), Box(0, 0, 192, 144), *np.empty((3, 0))), range(12))
    assert plot.grab().toImage().pixelColor(250, 80).value() == 200
