"""Wires the review of line tracks."""
