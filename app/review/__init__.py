"""Judging what was found: line tracks, the contact sheet and the scopes."""
