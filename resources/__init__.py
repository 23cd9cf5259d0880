"""Icons, the theme, presets and the report template."""
