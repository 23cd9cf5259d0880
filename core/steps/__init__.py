"""The catalogue, and one package for each step. Steps do not import each other."""
