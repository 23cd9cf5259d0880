"""Shares searches and exports out over a Dask cluster."""
