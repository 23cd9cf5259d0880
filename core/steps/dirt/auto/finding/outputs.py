"""What the network says of each pixel."""

from reelmend.core.steps.dirt.auto.aligning.stack import LAYERS

ODDS = 0
"""The log odds that the pixel is damaged."""
SHARES = slice(1, 1 + LAYERS)
"""Before a softmax, how much of each layer of the stack its repair takes."""
CORRECTION = slice(1 + LAYERS, 4 + LAYERS)
"""What is added to that blend, in CORRECTION_UNIT levels: to every colour, then to red alone, and to blue alone."""
DOUBT = 4 + LAYERS
"""The logarithm of the error that the repair is expected to have, in DOUBT_UNIT levels."""
OUTPUTS = 5 + LAYERS
CORRECTION_UNIT = 16.0
DOUBT_UNIT = 4.0
ZERO, UNIT = 128, 12
"""The installed network gives bytes: this one for 0, and this many steps to 1. A correction's step is one level."""
