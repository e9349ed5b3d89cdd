"""A study for its readers: in the terminal, as a page, and call by call."""
