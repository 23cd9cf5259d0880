"""The program's icon, in each system's format."""

from importlib import resources
from pathlib import Path

from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer


def write(folder: Path) -> None:
    image = QImage(1024, 1024, QImage.Format.Format_RGBA8888)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer((resources.files("reelmend.resources") / "icon.svg").read_bytes()).render(painter)
    drawn = Image.frombytes("RGBA", (1024, 1024), bytes(image.constBits()))
    drawn.resize((256, 256), Image.Resampling.LANCZOS).save(folder / "reelmend.png")
    for suffix in "ico", "icns":
        drawn.save(folder / f"reelmend.{suffix}")
