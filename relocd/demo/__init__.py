"""`relocd demo`: the real daemon on real servers, driven over MQTT by the simulated service."""
