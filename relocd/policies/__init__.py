"""Policies choose posts. Each is a pure function from a situation to a plan."""
