"""Runs the command as `python -m reelmend.app.cli`."""

from reelmend.app.cli import main

if __name__ == "__main__":
    main()
