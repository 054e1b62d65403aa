"""What the ring and NATS have in common: frames, and a reader's copy of the books."""
