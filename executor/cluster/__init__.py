"""The same jobs on dask.distributed, with the graph replicated or partitioned."""
