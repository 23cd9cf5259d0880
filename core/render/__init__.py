"""The way from one source frame to a restored one, for preview and export alike."""
