"""The lit limit order book."""
