"""Trains the trees with which the default dirt detector judges its candidates."""
