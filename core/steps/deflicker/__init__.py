"""Evens out brightness from frame to frame."""
