"""The `relocd` command."""
