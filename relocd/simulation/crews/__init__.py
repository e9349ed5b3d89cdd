"""What simulated crews do between calls: orders, GPS, shifts and breaks."""
