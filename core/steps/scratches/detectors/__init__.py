"""Finds lines in the strips of a run of pictures, and follows them into tracks."""
