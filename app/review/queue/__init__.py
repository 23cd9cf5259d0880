"""One queue of everything in the reel that waits for a verdict."""
