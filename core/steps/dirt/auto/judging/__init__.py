"""Weighs each spot as a whole: by its own looks, its company, and its ghosts in the neighbours."""
