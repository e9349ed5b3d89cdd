"""The daemon: MQTT, Redis, workers and embedded servers around the engine."""
