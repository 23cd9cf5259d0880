"""Joyeux's line detector (2001, section 4): projection, morphology, chains, Kalman tracks and their validation."""
