"""Changing settings, and keeping them as presets."""
