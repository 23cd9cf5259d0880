"""The options of the tools that work on the picture."""
