"""The spatial repairs that dirt and scratches share."""
