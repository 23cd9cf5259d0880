"""Passes over many frames that find things: shots, line tracks and ruined frames."""
