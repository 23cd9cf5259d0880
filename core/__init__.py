"""The restoration engine. It imports no Qt."""
