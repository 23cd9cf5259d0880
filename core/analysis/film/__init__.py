"""Finds the film in a raw capture: its gauge, its perforations, its picture, and where each frame has put them."""
