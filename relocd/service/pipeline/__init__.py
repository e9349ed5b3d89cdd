"""The main loop: from messages to a batch of decisions that is ready to commit."""
