"""Keeps the picture on screen up to date."""
