"""The export dialog and the queue."""
