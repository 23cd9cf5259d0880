"""Finds bent lines and bundles of strands with the line network, and follows them through time."""
