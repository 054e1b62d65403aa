"""What an operator sees: HTTP, metrics, the log's warnings and systemd."""
