"""A simulated ambulance service around the engine, and what it shows about policies."""
