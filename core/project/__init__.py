"""The operator's settings and edits, and the file that holds them."""
