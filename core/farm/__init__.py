"""Shares searches and exports out over a Dask cluster, or over this machine's own processes."""
