"""A region from an OpenStreetMap extract."""
