"""The demo reel and the damage model."""
