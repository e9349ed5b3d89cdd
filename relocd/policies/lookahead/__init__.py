"""Coverage judged over the next half hour, within a budget of moves."""
