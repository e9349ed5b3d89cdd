"""A seeded fault simulation: real daemons and real servers, against a model of the true fleet.

The seed decides the faults and the events. It does not decide the timing, since the servers are
real, so a history that failed may need several runs to fail again. Its folder has all the logs.
"""
