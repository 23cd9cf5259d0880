"""The operator's handwork, laid over the automatic repairs: strokes, and stains that last many frames."""
