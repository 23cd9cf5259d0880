"""Lays the neighbouring pictures over one picture: their motion, their exposure, and the stack that results."""
