"""Orders out by HTTP."""
