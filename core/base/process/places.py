"""The user's own folders, for the parts of the program that load no Qt."""

from pathlib import Path

import platformdirs


def folders() -> platformdirs.PlatformDirs:
    return platformdirs.PlatformDirs("reelmend", appauthor=False)


def log_file() -> Path:
    return folders().user_log_path / "reelmend.log"


def crash_file() -> Path:
    return log_file().with_name("crashes.log")
