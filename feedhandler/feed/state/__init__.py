"""Instruments, channels and their containers. Nothing here writes a record."""
