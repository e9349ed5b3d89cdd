"""Which shifts to staff: the units needed in each hour, and the cheapest way to supply them."""
