"""The window's frame: its bars, its notices and the arrangement of the views."""
