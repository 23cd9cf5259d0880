"""The review queue: the item in hand as a loop, its verdicts, and what is left."""
