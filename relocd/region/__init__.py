"""A region: its sites, demand, standards and travel times, read from a folder."""
