"""Holding a region's simulation against the service's own records."""
