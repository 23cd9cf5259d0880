"""Finds damage pixel by pixel with a small network, and by a few rules."""
