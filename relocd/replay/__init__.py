"""Logs of a region's traffic: recording, exporting, replaying and explaining them."""
