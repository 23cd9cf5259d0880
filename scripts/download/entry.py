"""The script that PyInstaller freezes."""

import sys
from pathlib import Path

from reelmend.app.cli import download

download.main(Path(sys._MEIPASS))
