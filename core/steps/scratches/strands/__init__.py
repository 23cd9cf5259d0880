"""The network that tells, pixel by pixel, what long scratches have done to a picture."""
