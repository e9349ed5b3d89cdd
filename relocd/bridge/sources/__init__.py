"""What the bridge reads: a history, a list of present statuses, or a folder of files."""
