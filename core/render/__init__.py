"""The pipeline, export and the report."""
