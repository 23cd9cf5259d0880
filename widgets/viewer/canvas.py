"""Paints a still in the chosen view, with its overlays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QTransform
from PySide6.QtWidgets import QWidget

from reelmend.core.base.arrays import Array
from reelmend.core.base.geometry import Box
from reelmend.core.views.still import Still
from reelmend.widgets.common import theme
from reelmend.widgets.common.painting import Backing, image_of
from reelmend.widgets.common.track_shapes import TrackLine
from reelmend.widgets.viewer import overlay
from reelmend.widgets.viewer.camera import Camera
from reelmend.widgets.viewer.gesture import Space

Mode = Literal["original", "restored", "wipe", "side", "difference", "dirt", "compare"]
TRUE_PIXELS_FROM = 3
"""The zoom from which pixels show as squares. Below it, uneven squares would make patterns in the grain."""
KNOB = 11
"""The radius of the wipe's handle, in pixels on screen."""
_SPECIAL_NAMES = {"difference": "Difference", "dirt": "Dirt alone"}
_FLAGS: dict[str | None, str] = {
    "frame line": "No whole perforation: placed by the frame line",
    "picture": "No perforation or frame line: placed by the picture",
    "nothing": "Nothing to place this frame by: drag its perforation",
}


@dataclass(frozen=True, eq=False)
class Pane:
    """One image and the part of the widget it fills."""

    name: str
    clip: QRectF
    image: Array | None
    placing: QTransform
    """From the image, at its full size, to the widget."""
    mapping: QTransform
    """From the source to the widget. It differs from `placing` where the picture was moved."""
    still: Still | None = None
    """What it is a view of, if that is not the canvas's own."""
    output: QRectF | None = None
    """Where a reframed picture lies in the widget. Nothing of the scan shows outside it."""

    def mapping_in(self, space: Space, still: Still) -> QTransform:
        framed = still.framed
        if framed is None or space == "scan":
            return self.mapping
        if space == "crop":
            return overlay.transform_of(framed.to_scan) * self.mapping
        return QTransform.fromTranslate(*(-each for each in framed.hold.offset)) * self.mapping

    @property
    def shown(self) -> QRectF:
        return self.clip if self.output is None else self.clip & self.output

    def __eq__(self, other: object) -> bool:
        """Whether they paint the same picture."""
        if not isinstance(other, Pane):
            return NotImplemented
        return self.image is other.image and (self.clip, self.placing) == (other.clip, other.placing)


class Canvas:
    def __init__(self) -> None:
        self.camera = Camera()
        self.still: Still | None = None
        self.mode: Mode = "wipe"
        self.compared: list[Still | None] = [None, None]
        """The two halves of the Compare view, once they are ready."""
        self.holding_original = False
        self.wipe = 0.5
        self.style = overlay.MaskStyle()
        self.tracks: Sequence[TrackLine] = ()
        self.protected: Sequence[Box] = ()
        self.adjustable: Box | None = None
        """The box that the present tool adjusts."""
        self.set_up_box: Box | None = None
        """The same, for a tool that changes settings."""
        self.space: Space = "scan"
        """The coordinates of either."""
        self.reframed: Still | None = None
        """The last still with a new shape. It frames the scans that are shown while the next is being made."""
        self.spot: Box | None = None
        """A repair to draw the eye to."""
        self.profile_row: int | None = None
        self.field_name = ""
        self.note = ""
        """What the picture is still waiting for."""
        self.reason = ""
        """Why the wait is long, if it is."""
        self._pictures, self._overlaid = Backing(), Backing()

    @property
    def picture(self) -> QRectF:
        return QRectF(QPointF(), self.camera.picture)

    @property
    def gripped(self) -> Box | None:
        return self.set_up_box or self.adjustable

    @property
    def split(self) -> bool:
        """Whether the picture shows twice, side by side."""
        return self.mode in ("side", "compare")

    def follow_framing(self) -> bool:
        """Fits the camera to the still and the view. Returns whether that changed it."""
        still, camera = self.still, self.camera
        if still is None or still.restored is not None or still.problem:
            self.reframed = still if still and still.framed and still.transform is not None else None
        before, framed = (camera.extent, camera.detail), self.reframed and self.reframed.framed
        camera.extent, camera.detail = None, 1.0
        if framed and self.mode != "original":
            size = QSizeF(framed.size[0] * framed.scale[0], framed.size[1] * framed.scale[1])
            camera.extent = size.expandedTo(camera.picture) if self.mode == "side" else size
            camera.detail = min(1.0, 1 / framed.scale[1])
        return before != (camera.extent, camera.detail)

    def panes(self, whole: QRectF) -> list[Pane]:
        left, right = QRectF(whole), QRectF(whole)
        if self.split:
            left.setRight(whole.center().x() - 1)
            right.setLeft(whole.center().x() + 1)
            if self.mode == "compare":
                return [self._contender(*each) for each in zip((left, right), self.compared, strict=True)]
            return [self._scan(left, left), self._restored(right, right)]
        if self.mode == "original":
            return [self._scan(whole, whole)]
        if self.holding_original:
            return [self._original(whole, whole)]
        if self.mode != "wipe":
            return [self._restored(whole, whole)]
        left.setRight(self.divider(whole))
        right.setLeft(left.right())
        return [self._original(left, whole), self._restored(right, whole)]

    def divider(self, whole: QRectF) -> int:
        seen = self.seen(whole)
        return round(seen.left() + self.wipe * seen.width())

    def seen(self, whole: QRectF) -> QRectF:
        output = self._original(whole, whole).output if self.mode != "original" else None
        return (self.camera.mapping(whole).mapRect(self.picture) if output is None else output) & whole

    def paint(self, painter: QPainter, widget: QWidget) -> None:
        """Each layer is kept until what it shows changes: new masks scale no picture, and a new note draws no mask."""
        whole, still = QRectF(widget.rect()), self.still
        if still is None or still.original is None:
            painter.fillRect(whole, QColor(theme.SURROUND))
            painter.setPen(QColor(theme.MUTED))
            centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(whole.adjusted(60, 0, -60, 0), centred, still.problem if still else self.reason)
            return
        panes = self.panes(whole)
        shapes = tuple(self.tracks), tuple(self.protected), self.gripped, self.space, self.spot, self.profile_row

        def paint_pictures(painter: QPainter) -> None:
            for pane in panes:
                painter.setClipRect(pane.shown)
                self._paint_image(painter, pane, (pane.still or still).shrink)

        def paint_overlaid(painter: QPainter) -> None:
            self._pictures.draw(painter, widget, theme.SURROUND, panes, paint_pictures)
            self._paint_over(painter, whole, panes, still)

        state = panes, still, tuple(self.compared), self.mode, self.holding_original, self.style, shapes
        self._overlaid.draw(painter, widget, theme.SURROUND, state, paint_overlaid)
        self._paint_note(painter, whole, still)

    def _paint_over(self, painter: QPainter, whole: QRectF, panes: list[Pane], still: Still) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for pane in panes:
            painter.setClipRect(pane.shown)
            if not self.holding_original and (pane.still or self.mode != "compare"):
                self._paint_overlays(painter, pane, pane.still or still)
            painter.setClipRect(pane.clip)
            self._paint_name(painter, pane, right=self.mode == "wipe" and pane is not panes[0])
        painter.setClipping(False)
        if self.mode == "wipe" and len(panes) > 1:
            self._paint_divider(painter, whole)

    def _paint_note(self, painter: QPainter, whole: QRectF, still: Still) -> None:
        legend = f"{self.field_name}: dark blue is 0, yellow is 1" if still.field is not None else ""
        legend = legend or _FLAGS.get(still.framed.hold.guide if still.framed else None, "")
        if note := still.problem or (self.note and (self.reason or self.note)) or legend:
            note = painter.fontMetrics().elidedText(note, Qt.TextElideMode.ElideMiddle, int(whole.width()) - 40)
            corner = whole.bottomLeft() + QPointF(8, -14 - painter.fontMetrics().height())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            overlay.draw_badge(painter, note, corner, colour=theme.ACCENT)

    def _scan(self, clip: QRectF, pane: QRectF) -> Pane:
        placing = self.camera.mapping(pane)
        return Pane("Original", clip, self.still.original if self.still else None, placing, placing)

    def _original(self, clip: QRectF, pane: QRectF) -> Pane:
        """The scan, framed as the restored picture is, so that the two line up."""
        scan = self._scan(clip, pane)
        if self.reframed is None:
            return scan
        _, mapping, output = self._placed(self.reframed, pane)
        return replace(scan, placing=mapping, mapping=mapping, output=output)

    def _placed(self, still: Still, pane: QRectF) -> tuple[QTransform, QTransform, QRectF | None]:
        """A reframed picture stands in the middle, at the scale of the scan."""
        placing, output = self.camera.mapping(pane), None
        if still.transform is None:
            return placing, placing, output
        if framed := still.framed:
            (width, height), (across, down), middle = framed.size, framed.scale, self.picture.center()
            corner = round(middle.x() - across * width / 2), round(middle.y() - down * height / 2)
            placing = QTransform(across, 0, 0, down, *corner) * placing
            output = placing.mapRect(QRectF(0, 0, width, height))
        return placing, overlay.transform_of(still.transform) * placing, output

    def _contender(self, pane: QRectF, still: Still | None) -> Pane:
        if self.holding_original:
            return self._original(pane, pane)
        if still is None or self.still is None or still.index != self.still.index:
            return replace(self._original(pane, pane), name="Restoring…")
        if still.problem:
            return replace(self._original(pane, pane), name="Failed")
        return replace(self._restored(pane, pane, still), name=f"{still.share:.2%} repaired", still=still)

    def _restored(self, clip: QRectF, pane: QRectF, still: Still | None = None) -> Pane:
        still = still or self.still
        if still is None or still.restored is None or self.holding_original:
            return self._original(clip, pane)
        placing, mapping, output = self._placed(still, pane)
        if self.mode in _SPECIAL_NAMES and still.special is not None:
            return Pane(_SPECIAL_NAMES[self.mode], clip, still.special, placing, mapping, output=output)
        return Pane("Restored", clip, still.restored, placing, mapping, output=output)

    def _paint_image(self, painter: QPainter, pane: Pane, shrink: int) -> None:
        if pane.image is None:
            return
        zoom = self.camera.zoom
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        blocky = shrink == 1 and (zoom >= TRUE_PIXELS_FROM or (zoom == round(zoom) and self.camera.aspect == 1))
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not blocky)
        painter.setTransform(QTransform.fromScale(shrink, shrink) * pane.placing)
        painter.drawImage(0, 0, image_of(pane.image))
        painter.restore()

    def _paint_overlays(self, painter: QPainter, pane: Pane, still: Still) -> None:
        mapping, on_film = pane.mapping, pane.mapping_in("film", still)
        if still.framed and pane.output is None and still.transform is not None:
            overlay.draw_film(painter, still.framed, mapping, with_crop=self.space != "crop")
        if still.field is not None:
            overlay.draw_field(painter, still.field, self.picture, on_film, self.style.opacity)
        if still.labels is not None and self.mode not in _SPECIAL_NAMES:
            from_labels = QTransform.fromScale(still.shrink, still.shrink) * mapping
            overlay.draw_masks(painter, still.labels, from_labels, pane.clip, self.style)
        if still.motion is not None:
            overlay.draw_vectors(painter, still.motion, self.picture, on_film, pane.clip)
        overlay.draw_tracks(painter, self.tracks, on_film, self.style.opacity)
        for box in self.protected:
            overlay.draw_box(painter, box, on_film, theme.KEEP, "Protected")
        if self.gripped:
            overlay.draw_box(painter, self.gripped, pane.mapping_in(self.space, still), theme.ACCENT, "", grips=True)
        if self.spot:
            around = mapping.mapRect(overlay.rect_of(self.spot)).adjusted(-12, -12, 12, 12)
            painter.setPen(QPen(QColor(theme.ACCENT), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(around, 8, 8)
        if self.profile_row is not None:
            painter.setPen(QPen(theme.tinted(theme.ACCENT, 0.6), 1, Qt.PenStyle.DotLine))
            ends = (QPointF(x, self.profile_row + 0.5) for x in (0, self.picture.right()))
            painter.drawLine(*map(mapping.map, ends))

    def _paint_name(self, painter: QPainter, pane: Pane, *, right: bool) -> None:
        """Beside the picture if there is room, where it hides nothing."""
        seen = (pane.placing.mapRect(self.picture) & pane.clip if pane.output is None else pane.shown).adjusted(
            0, 8, 0, 0
        )
        room = pane.clip.right() - seen.right() if right else seen.left() - pane.clip.left()
        outside = room > painter.fontMetrics().horizontalAdvance("Difference") + 22
        if outside or seen.width() > 90:
            corner = (seen.topRight() if right else seen.topLeft()) + QPointF(6 if right == outside else -6, 0)
            overlay.draw_badge(painter, pane.name, corner, right=right != outside)

    def _paint_divider(self, painter: QPainter, whole: QRectF) -> None:
        seen = self.seen(whole)
        centre = QPointF(self.divider(whole), seen.center().y())
        painter.fillRect(QRectF(centre.x() - 1, seen.top(), 1, seen.height()), QColor(255, 255, 255, 200))
        painter.setPen(QPen(QColor(255, 255, 255, 220), 1.2))
        painter.setBrush(QColor(20, 20, 20, 200))
        painter.drawEllipse(centre, KNOB, KNOB)
        for side in -1, 1:
            painter.drawPolyline([centre + QPointF(x * side, y) for x, y in ((3, -3.5), (6.5, 0), (3, 3.5))])
