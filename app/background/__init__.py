"""Slow work kept off the GUI thread: jobs, child processes and their memory."""
