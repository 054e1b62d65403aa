"""What is current, and why. Other files ask here, and tell here what they have learned; none sets these fields.

Each fact about an instrument was last confirmed at some position in the feed. It is current if no packet after that
position is missing. docs/recovery.md gives the rules in words.
"""
