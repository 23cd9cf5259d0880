"""The operator's decisions, held as geometry so that they outlive any change of settings."""
