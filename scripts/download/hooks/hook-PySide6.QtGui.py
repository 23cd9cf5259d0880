"""Takes only the Qt plugins that a desktop needs. The others would bring GTK, Qt Quick and a PDF engine with them."""

import re

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

UNWANTED = re.compile("gtk|virtualkeyboard|pdf|egl|evdev|tuio|vnc|linuxfb|vkkhr|qtiff|qwebp|qjpeg|direct2d")

hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [entry for entry in binaries if not UNWANTED.search(re.split(r"[\\/]", entry[0])[-1])]
