"""The dark pool."""
