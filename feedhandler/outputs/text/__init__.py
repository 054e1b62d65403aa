"""JSON Lines, the report, CSV and text for people."""
