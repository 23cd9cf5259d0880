"""The repairs that know the shape of a line."""
