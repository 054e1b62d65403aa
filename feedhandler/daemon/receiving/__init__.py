"""Multicast sockets, and the loop that drains them into the core."""
