"""Repeats the experiments of the papers. See docs/papers.md."""
