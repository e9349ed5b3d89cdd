"""What the operator sees: health, alarms, metrics and their HTTP routes."""
