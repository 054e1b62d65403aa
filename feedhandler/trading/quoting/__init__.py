"""The market maker. Its venue is our own matching engine; nothing is sent to a real exchange."""
