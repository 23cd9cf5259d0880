"""The window's colours, icons and style sheet."""

import functools
from importlib import resources
from string import Template
from typing import cast

import qtawesome
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication

# The greys are neutral, so that nothing around the picture tints it.
SURROUND = "#161616"
WELL = "#1b1b1b"
PANEL = "#242424"
RAISED = "#323232"
BORDER = "#3d3d3d"
FAINT = "#666666"
MUTED = "#9c9c9c"
TEXT = "#e2e2e2"
ACCENT = "#f2a93b"

# From Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
DIRT = "#ff6a2b"
SCRATCH = "#56b4e9"
FIX = "#19d3a2"
KEEP = "#e58fc0"
DOUBT = "#f0e442"
TRACK_COLOURS = {"pending": DOUBT, "accepted": SCRATCH, "rejected": FAINT}
BEFORE, AFTER = MUTED, ACCENT

_FAMILIES = ("Inter", "Noto Sans", "Cantarell", "Ubuntu", "Liberation Sans", "Nimbus Sans")


@functools.cache
def _icon_font() -> qtawesome.IconicFont:
    """Only the one that we use; `qtawesome.icon` would load and check all twelve."""
    folder = resources.files("qtawesome") / "fonts"
    names = [each.name for each in folder.iterdir() if each.name.startswith("materialdesignicons6")]
    font, characters = (next(name for name in names if name.endswith(suffix)) for suffix in (".ttf", ".json"))
    return qtawesome.IconicFont(("mdi6", font, characters))


def icon(name: str, colour: str = TEXT) -> QIcon:
    """A Material Design icon by its name, such as "check"."""
    on = ACCENT if colour == TEXT else colour
    made = _icon_font().icon(f"mdi6.{name}", color=colour, color_on=on, color_on_active=on, color_disabled=FAINT)
    return cast(QIcon, made)


def tinted(colour: str, opacity: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def sized(font: QFont, scale: float, *, bold: bool = False) -> QFont:
    font = QFont(font)
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    return font


def apply(application: QApplication) -> None:
    if application.styleSheet():
        return
    application.setStyle("Fusion")
    font = application.font()
    if font.family() in ("DejaVu Sans", "Sans Serif"):  # the fallback of a bare Linux is too wide for a laptop
        font.setFamilies([*_FAMILIES, font.family()])
        font.setPointSizeF(9.5)
        application.setFont(font)
    application.setPalette(_palette())
    folder = resources.files("reelmend.resources") / "theme"
    names = {name: value for name, value in globals().items() if name.isupper() and isinstance(value, str)}
    sheet = Template((folder / "dark.qss").read_text("utf-8"))
    application.setStyleSheet(sheet.substitute(names, FOLDER=str(folder).replace("\\", "/")))


def _palette() -> QPalette:
    role, palette = QPalette.ColorRole, QPalette(QColor(RAISED), QColor(PANEL))
    colours = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText),
        WELL: (role.Base,),
        PANEL: (role.AlternateBase,),
        RAISED: (role.ToolTipBase,),
        FAINT: (role.PlaceholderText,),
        ACCENT: (role.Link, role.Accent),
        "#5c4621": (role.Highlight,),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in colours[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(FAINT))
    return palette
