"""The papers' dirt detectors, and the one that reads an infrared matte."""
