"""The core: packets in, records out. It does no I/O and reads no clock."""
