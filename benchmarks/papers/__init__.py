"""Repeats the experiments of the papers. See docs/methods/figures.md."""
