"""The plan table, and the local processes and Dask workers that fill it."""
