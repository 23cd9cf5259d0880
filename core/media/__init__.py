"""Frames, and the sources and sinks that read and write them."""
