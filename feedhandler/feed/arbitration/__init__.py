"""Puts the A and B lines' packets in one order, and runs the timers."""
