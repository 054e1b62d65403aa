"""A ring in shared memory, for readers on the same host."""
