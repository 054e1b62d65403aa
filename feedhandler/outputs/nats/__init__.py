"""Records over NATS, for readers on other hosts."""
