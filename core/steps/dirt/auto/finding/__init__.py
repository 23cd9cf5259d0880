"""Finds damage pixel by pixel with a small network, and judges each spot as a whole."""
