"""Making a region from a map extract and a CAD export, and checking what it can achieve."""
