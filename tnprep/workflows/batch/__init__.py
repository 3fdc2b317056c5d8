"""Many jobs on a Dask cluster."""
