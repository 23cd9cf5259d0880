from fractions import Fraction

from reelmend.core.edits.marks import Mark
from reelmend.widgets.export.dialog import ExportDialog
from support.media import write_video
from support.transfers import as_video, film, laid, transfer


def test_pull_down_is_offered_undone_and_put_back_with_the_edits_in_place(start, tmp_path, monkeypatch):
    frames = as_video(transfer(film(24), laid(24, 4, 5, by_fields=True)))
    operator = start()
    operator.open(write_video(tmp_path / "dvd.mkv", frames, rate=Fraction(30000, 1001)))
    session, mark = operator.session, Mark(frame=20, action="keep", shape="box", points=((1, 1), (5, 5)))
    session.change(session.project.with_steps().with_edits(marks=(mark,)), "Keep")
    operator.go_to(20)

    def state():
        operator.settle()
        return len(session.reel), session.project.source.frames, session.project.edits.marks[0].frame, session.frame

    offer = operator.views.notices.shown["cadence"]
    assert "3:2 pull-down" in offer.text and not any("--" in text for text in operator.notices)
    operator.click(offer.buttons["Recover the film's frames"])
    assert state() == (24, 24, 16, 16) and "cadence" not in operator.views.notices.shown
    session.undo()
    assert state() == (30, 30, 20, 20)
    session.redo()
    assert state() == (24, 24, 16, 16)

    asked = []
    monkeypatch.setattr(operator.window.exports, "add", lambda *order: asked.append(order))
    operator.click(operator.views.toolbar.buttons["export"])
    dialog = operator.dialog(ExportDialog)
    operator.choose(dialog.rate, "25")
    operator.click(dialog.start)
    assert (asked[0][2].rate, asked[0][2].frames) == (25, range(24))
