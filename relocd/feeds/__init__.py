"""Feeds: a vendor's messages, turned into events by a mapping in the config."""
