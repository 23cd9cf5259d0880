"""The statuses that a command ends with."""

FAILED, MISUSED = 1, 2
INTERRUPTED = 130
"""What shells give to Ctrl-C."""
