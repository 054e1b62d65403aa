"""Gathers what the report page shows, in two passes over a capture and in bounded memory."""
