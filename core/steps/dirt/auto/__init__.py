"""The default detector and repair."""
