"""Builds the downloads, which need no Python. See docs/develop/releasing.md."""
