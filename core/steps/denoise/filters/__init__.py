"""The papers' noise filters."""
