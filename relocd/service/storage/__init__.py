"""Redis: the state, the recent ids and the journal, changed in one fenced commit."""
