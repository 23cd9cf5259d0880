"""Writes restored frames, from the checks before the first to the record of the last."""
