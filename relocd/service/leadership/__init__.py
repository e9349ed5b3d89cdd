"""Which daemon of a region decides: the lease, the leader and the standby."""
