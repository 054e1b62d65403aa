"""The client of CME's replay service."""
