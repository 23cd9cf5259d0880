"""Restores faded dyes and white balance, inverts negatives, and grades by hand or by a LUT."""
