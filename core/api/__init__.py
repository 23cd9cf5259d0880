"""The public API. It wraps the engine rather than exposing it, so that the engine is free to change."""
