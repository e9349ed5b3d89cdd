"""The order of events: their stamps, each feed's clock, and gaps in their numbers."""
