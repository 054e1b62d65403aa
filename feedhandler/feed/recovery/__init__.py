"""What is current and why, and how the rest becomes so."""
