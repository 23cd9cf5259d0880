"""The review of line tracks."""
