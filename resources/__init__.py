"""Icons, the theme, presets, the learned models and the report template."""
