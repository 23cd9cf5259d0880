"""Finds and repairs damage that lasts one picture: dust, hairs and blotches."""
