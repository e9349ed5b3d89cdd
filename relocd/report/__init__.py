"""`relocd report`: what a period of the journal shows, as figures and as one HTML page."""
