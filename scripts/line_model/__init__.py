"""Trains the network that finds and lifts long scratches."""
