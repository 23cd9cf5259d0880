"""What the papers' dirt and noise methods share: neighbours in time, recursion, and Kokaram's JONDI."""
