"""Pictures and curves for a screen. Nothing here bears on what is exported."""
