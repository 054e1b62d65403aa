"""Writes records. Nothing here decides what is current."""
