"""The MDP 3.0 wire format and CME's channel files."""
