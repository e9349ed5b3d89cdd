"""Ways to solve a problem. None of them knows which model it came from."""
