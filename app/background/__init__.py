"""Slow work kept off the GUI thread: jobs, compiling, the memory for them, and diagnostics."""
