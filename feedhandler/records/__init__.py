"""Record layouts and batches."""
