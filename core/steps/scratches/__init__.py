"""Finds, tracks and repairs line scratches."""
