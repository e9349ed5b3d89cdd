"""Where the broker and Redis are, how to log in to them, and the embedded pair."""
