"""Positions: which to believe, and what they show of a crew."""
