"""`relocd feed try`: a mapping tried on samples, and drafted from them. It sends nothing."""
