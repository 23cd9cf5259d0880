"""The settings panel, generated from what the methods declare."""
