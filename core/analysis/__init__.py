"""What a reel is made of: shots, repeats, picture area, tonal range and grain."""
