"""A seeded exchange and a faulty network."""

SCENARIOS = ("clean", "gap-recovery", "late-join", "line-failure", "reset", "new-week", "options")
