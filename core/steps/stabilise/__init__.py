"""Removes weave and shake."""
