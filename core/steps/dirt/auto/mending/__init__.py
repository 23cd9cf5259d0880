"""Rebuilds the picture under spots: as the network proposes, or from donors that fit the ring around them."""
