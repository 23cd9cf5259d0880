"""Moving through the reel: the timeline, the list of shots and playback."""
