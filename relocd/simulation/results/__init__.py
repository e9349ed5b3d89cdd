"""What is kept of a run, and the figures that are made from it."""
