"""What the network says of each pixel."""

from reelmend.core.steps.dirt.auto.finding.stack import LAYERS

ODDS = 0
"""The log odds that the pixel is damaged."""
SHARES = slice(1, 1 + LAYERS)
"""Before a softmax, how much of each layer of the stack its repair takes."""
CORRECTION = slice(1 + LAYERS, 4 + LAYERS)
"""What is added to that blend: to every colour, then to red alone, and to blue alone."""
DOUBT = 4 + LAYERS
"""The logarithm of the error that the repair is expected to have, in units of DOUBT_UNIT levels."""
OUTPUTS = 12
"""With one spare, since processors work on eight or sixteen channels at a time."""
CORRECTION_UNIT = 16.0
DOUBT_UNIT = 4.0
