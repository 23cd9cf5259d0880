"""Wires the contact sheet: gathers the shot's repairs while it is open, and records the verdicts."""

import functools
from collections import defaultdict
from collections.abc import Iterator

from PySide6.QtCore import QObject, QTimer

from reelmend.app.common.window_parts import WindowParts
from reelmend.app.review.verdicts import marks_behind, with_marks
from reelmend.core.base.progress import Progress
from reelmend.core.edits.marks import Mark
from reelmend.core.project.model import Project
from reelmend.core.reel import Reel
from reelmend.core.render.pipeline import Pipeline
from reelmend.core.views.display import Look
from reelmend.core.views.repair_cards import Card, concern, repair_cards
from reelmend.widgets.common.controls import counted
from reelmend.widgets.review.contact_sheet import ContactSheet

MOST_CARDS = 2000
"""Each holds two images, so a long shot keeps only those most worth a look."""
SETTLE_MILLISECONDS = 300
"""Gathering renders the whole shot, so it waits until a slider or the playhead has stopped."""
SORT_MILLISECONDS = 600
"""While cards arrive they are ranked this often, and so do not jump about under the pointer."""


class ContactSheetWiring(QObject):
    def __init__(self, parts: WindowParts) -> None:
        super().__init__(parts.window)
        self._parts, self._session = parts, parts.session
        self.sheet = ContactSheet()
        self.sheet.is_rejected = lambda card: bool(self._rejections(card))
        self._ranked: list[tuple[float, Card]] = []
        self._total = 0
        self._gathered_for: object = None
        self._marks: dict[int, list[Mark]] = {}
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MILLISECONDS)
        self._sort = QTimer(self, singleShot=True, interval=SORT_MILLISECONDS)
        self._settle.timeout.connect(self._gather)
        self._sort.timeout.connect(self._show)
        parts.views.add_drawer("show_repairs", self.sheet)
        parts.actions.menus["&Edit"].insertAction(parts.actions["clear_marks"], self.sheet.reject)
        parts.actions["show_repairs"].toggled.connect(self._follow)
        parts.views.strip.display.changed.connect(self._follow)
        self.sheet.chosen.connect(self._go_to)
        self.sheet.judged.connect(self._judge)
        self._session.opened.connect(self._forget)
        self._session.project_changed.connect(self._follow_project)
        self._session.shots_changed.connect(self._follow)
        self._session.frame_changed.connect(self._follow_frame)

    def _forget(self) -> None:
        self._gathered_for, self._ranked, self._total = None, [], 0
        self.sheet.show_cards(())
        self.sheet.numbers = self._session.reel.source.numbers

    def _follow_project(self) -> None:
        self._marks = defaultdict(list)
        for mark in self._session.project.edits.marks:
            self._marks[mark.frame].append(mark)
        self.sheet.list.viewport().update()
        self._follow()

    def _follow_frame(self) -> None:
        self._parts.views.viewer.canvas.spot = None
        self._follow()

    def _follow(self) -> None:
        """Marks are left out of what the sheet depends on, so that it holds still while it is being judged."""
        session, is_open = self._session, self._parts.actions["show_repairs"].isChecked()
        self.sheet.reject.setEnabled(is_open)
        if not is_open:
            if self._parts.views.viewer.canvas.spot:
                self._parts.views.viewer.show_spot(None)
            if self._settle.isActive() or session.jobs.busy("repairs"):
                self._gathered_for = None
            self._settle.stop()
            session.jobs.cancel("repairs")
            return
        project, edits, look = session.project, session.project.edits, self._parts.views.strip.display.look
        limits = edits.area, edits.protections, edits.cuts, edits.repeats, edits.tracks.fingerprint()
        state = session.shot, project.values(session.shot.start), limits, look
        if state != self._gathered_for:
            self._gathered_for = state
            session.jobs.cancel("repairs")
            self._settle.start()

    def _gather(self) -> None:
        session, self._ranked, self._total = self._session, [], 0
        work = functools.partial(
            _cards, session.reel, session.project, session.shot, self._parts.views.strip.display.look
        )
        session.jobs.stream(
            "repairs", work, self._take, finished=self._show, title="Gathering repairs", background=True
        )
        self._show()

    def _take(self, result: tuple[list[tuple[float, Card]], int]) -> None:
        self._ranked += result[0]
        self._total += result[1]
        if not self._sort.isActive():
            self._sort.start()

    def _show(self) -> None:
        self._sort.stop()
        self._ranked = sorted(self._ranked, key=lambda entry: -entry[0])[:MOST_CARDS]
        self.sheet.show_cards([card for _, card in self._ranked])
        summary = f"Shot {self._session.shot_number + 1}: {counted(self._total, 'repair')}"
        summary += " so far" if self._session.jobs.busy("repairs") else ""
        shown = sum(len(card.members) for _, card in self._ranked)
        summary += f", the first {shown:,} shown" if shown < self._total else ""
        summary += f", on {counted(len(self._ranked), 'card')}" if len(self._ranked) < shown else ""
        self.sheet.summary.setText(summary)

    def _rejections(self, card: Card) -> list[Mark]:
        marks = (mark for frame in card.copies for mark in self._marks.get(frame, ()))
        return marks_behind(marks, "reject", card.blotch.region)

    def _go_to(self, card: Card) -> None:
        self._session.go_to(card.copies.start)
        self._parts.views.viewer.show_spot(card.blotch.region.box)

    def _judge(self, cards: list[Card]) -> None:
        session = self._session
        if standing := [card for card in cards if not self._rejections(card)]:
            marks = [
                Mark.around(each.region, card.copies.start, "reject") for card in standing for each in card.members
            ]
            project, label = with_marks(session.project, marks), f"Reject {counted(len(marks), 'repair')}"
        else:
            marks = [mark for card in cards for mark in self._rejections(card)]
            project, label = with_marks(session.project, (), marks), f"Restore {counted(len(marks), 'repair')}"
        session.change(project, label, frame=marks[0].frame)


def _cards(
    reel: Reel, project: Project, shot: range, look: Look, progress: Progress
) -> Iterator[tuple[list[tuple[float, Card]], int]]:
    for cards, count in repair_cards(Pipeline(reel, project, progress), shot, look):
        yield [(concern(card.blotch), card) for card in cards], count
