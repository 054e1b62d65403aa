"""Runs over captures."""
