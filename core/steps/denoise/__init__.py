"""Reduces grain and noise."""
