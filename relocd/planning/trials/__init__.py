"""Putting a plan to the simulator, a week at a time and on the same calls as its rivals."""
