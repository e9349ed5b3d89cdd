"""A region, a call file and an event log from a CAD export."""
