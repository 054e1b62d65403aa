"""Carries records to other processes: a ring in shared memory, and NATS."""
