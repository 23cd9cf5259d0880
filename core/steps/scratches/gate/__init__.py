"""Dirt that stays in the gate or on the sensor. `search.gate` finds it."""
