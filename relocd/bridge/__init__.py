"""The ways to a CAD that does not speak MQTT: HTTP, SQL and files in, and a webhook out."""
