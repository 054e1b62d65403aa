"""Price-level books."""
