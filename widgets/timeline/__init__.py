"""The reel at a glance: the timeline, and the lists of shots and changes."""
