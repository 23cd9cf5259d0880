"""Asks where and how to export."""

import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLayout,
    QLineEdit,
    QSpinBox,
    QToolButton,
    QWidget,
)

from reelmend.core.base.parallel import usual_jobs
from reelmend.core.export.options import SEQUENCE_FORMATS, VIDEO_FORMATS, ExportOptions
from reelmend.widgets.common.controls import Choice, button, column, counted, framed, label, row, styled, tip

_VIDEO_NAMES = {
    "ffv1": "FFV1 video (.mkv): lossless, for the archive",
    "prores": "ProRes 422 HQ video (.mov): for editing",
    "prores4444": "ProRes 4444 video (.mov): for grading",
    "h264": "H.264 video (.mp4): for watching and sharing",
}
FORMATS = {"": "Frames like the source's"} | {name: f"{name.upper()} frames" for name in SEQUENCE_FORMATS}
FORMATS |= {name: _VIDEO_NAMES.get(name, name) for name in VIDEO_FORMATS}
ACCEPTANCE = {
    "none": "Repair only the tracks I accepted",
    "confident": "Also repair confident tracks, unreviewed",
    "all": "Also repair every unreviewed track",
}
_STANDARD_RATES = "23.976", "24", "25", "29.97", "30", "50", "59.94", "60"
LABEL_WIDTH = 96


class ExportDialog(QDialog):
    requested = Signal(Path, ExportOptions)
    review_asked = Signal()

    def __init__(
        self,
        parent: QWidget,
        output: Path,
        format: str | None,
        rate: Fraction,
        ranges: Mapping[str, range],
        tracks_waiting: Callable[[range], tuple[int, bool]],
    ) -> None:
        """`tracks_waiting` gives how many tracks are pending in a range, and whether all of it has been searched."""
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._ranges, self._tracks_waiting, self._folder = ranges, tracks_waiting, output.parent
        self.format = Choice(FORMATS)
        self.format.setMaxVisibleItems(20)
        self.format.select(format or "")
        self.output = QLineEdit(str(output))
        self.output.setMinimumWidth(340)
        self.frames = Choice({name: f"{name}: {counted(len(frames), 'frame')}" for name, frames in ranges.items()})
        repeated = {
            each: f"{each} a second, by repeating frames" for each in _STANDARD_RATES if float(each) > rate + 0.1
        }
        self.rate = Choice({"": f"{float(rate):.5g} a second, each frame once", **repeated})
        self.rate.setToolTip(tip("The running time stays. To change the film's speed, set the source's frame rate."))
        self.acceptance, self.pending = Choice(ACCEPTANCE), label(wrap=True)
        self.review = button("Review first", self._review)
        self.masks, self.compare = QCheckBox("Masks of the repairs"), QCheckBox("A before/after video")
        self.overwrite = QCheckBox("Replace files that are already there")
        self.skip = QCheckBox("Carry on past frames that cannot be read")
        self.checksum = Choice({"xxh128": "XXH128 (fastest)", "md5": "MD5", "sha256": "SHA-256"})
        self.jobs = QSpinBox(minimum=1, maximum=256, value=usual_jobs())
        self.scheduler = QLineEdit(placeholderText="A Dask scheduler's address; empty for this computer")
        self.scheduler.setToolTip(tip("Such as tcp://host:8786. Its workers must see the source and the output."))
        self.more = styled(QToolButton(), "quiet")
        self.more.setText("More options")
        self.more.setCheckable(True)
        self.start = button("Export", self._request)
        self._lay_out()
        self.start.setDefault(True)
        self.format.currentIndexChanged.connect(self._fit_suffix)
        self.output.textEdited.connect(self._fit_format)
        self.output.textChanged.connect(lambda text: self.start.setEnabled(bool(text.strip())))
        self.frames.currentIndexChanged.connect(self._show_pending)
        self._fit_suffix()
        self._show_pending()

    def _lay_out(self) -> None:
        common = form(
            ("Format", self.format),
            ("Save to", row(self.output, button("Browse…", self._browse))),
            ("Frames", self.frames),
            ("Frame rate", self.rate),
            ("Line scratches", self.acceptance),
            ("", row(self.pending, self.review, grow=self.pending)),
            ("Also write", row(self.masks, self.compare, None, spacing=16)),
        )
        rare = form(
            ("", self.overwrite),
            ("", self.skip),
            ("Checksums", self.checksum),
            ("Threads", self.jobs),
            ("Render farm", self.scheduler),
        )
        rare.hide()
        self.more.toggled.connect(rare.setVisible)
        self.more.toggled.connect(lambda shown: self.more.setText("Fewer options" if shown else "More options"))
        foot = row(self.more, None, button("Cancel", self.reject), self.start)
        layout = column(common, rare, 6, foot, spacing=10, margins=(20, 18, 20, 16))
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)

    def _fit_suffix(self) -> None:
        name = self.output.text().strip().rstrip("/\\")
        stem, suffix = os.path.splitext(name)  # noqa: PTH122  (a half-typed name must stay as it was typed)
        stem = stem if suffix.lower() in VIDEO_FORMATS.values() else name
        self.output.setText(stem + VIDEO_FORMATS.get(self.format.currentData(), "") if stem else "")

    def _fit_format(self) -> None:
        suffix = Path(self.output.text().strip()).suffix.lower()
        fitting = [name for name, usual in VIDEO_FORMATS.items() if usual == suffix]
        if fitting and self.format.currentData() not in fitting:
            self.format.select(fitting[0])

    def _browse(self) -> None:
        if suffix := VIDEO_FORMATS.get(self.format.currentData()):
            option = QFileDialog.Option.DontConfirmOverwrite  # the export itself refuses, unless told to replace
            name = QFileDialog.getSaveFileName(self, "Export to", self.output.text(), f"*{suffix}", options=option)[0]
        else:
            name = QFileDialog.getExistingDirectory(self, "Folder for the frames", str(self._path().parent))
        if name:
            self.output.setText(name)
            self._fit_suffix()

    def _path(self) -> Path:
        return self._folder / os.path.expanduser(self.output.text().strip())  # noqa: PTH111  (it never raises)

    def _show_pending(self) -> None:
        count, searched = self._tracks_waiting(self._ranges[self.frames.currentData()])
        waiting = f"{counted(count, 'track')} {'waits' if count == 1 else 'wait'} for review."
        unsearched = "" if searched else "Some frames have not been searched for lines yet."
        self.pending.setText(f"{waiting} {unsearched}" if count else unsearched or "No track waits for review.")
        styled(self.pending, "accent" if count else "muted")
        self.review.setVisible(bool(count) or not searched)

    def _review(self) -> None:
        self.reject()
        self.review_asked.emit()

    def _request(self) -> None:
        format = self.format.currentData() or None
        if format in VIDEO_FORMATS and Path(self.output.text().strip()).suffix.lower() not in VIDEO_FORMATS.values():
            self._fit_suffix()
        output = self._path()
        stem = output.stem if format in VIDEO_FORMATS else output.name
        options = ExportOptions(
            frames=self._ranges[self.frames.currentData()],
            format=format,
            rate=float(self.rate.currentData()) if self.rate.currentData() else None,
            masks=output.parent / f"{stem}-masks" if self.masks.isChecked() else None,
            compare=output.parent / f"{stem}-compare.mp4" if self.compare.isChecked() else None,
            jobs=self.jobs.value(),
            overwrite=self.overwrite.isChecked(),
            accept_tracks=self.acceptance.currentData(),
            bad_frames="skip" if self.skip.isChecked() else "stop",
            checksum=self.checksum.currentData(),
            scheduler=self.scheduler.text().strip() or None,
        )
        self.accept()
        self.requested.emit(output, options)


def form(*lines: tuple[str, QWidget | QLayout]) -> QWidget:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(10)
    for name, field in lines:
        title = label(name, "muted")
        title.setMinimumWidth(LABEL_WIDTH)
        layout.addRow(title, field)
    return framed("", layout)
