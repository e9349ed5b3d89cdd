"""The Dynamic Double Standard Model, and its two solvers."""
