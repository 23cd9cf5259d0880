"""The views for judging what was found: line tracks, the contact sheet and the scopes."""
