"""State and an event in, new state and a decision out. No clock, no I/O, no unseeded chance."""
