"""A region's keys in Redis."""

from relocd.service.escaping import topic_level


class Keys:
    """The braces keep a region's keys in one slot of a Redis Cluster."""

    def __init__(self, region_name: str) -> None:
        prefix = f"relocd:{{{topic_level(region_name)}}}"
        #: A hash: the engine's state, the fencing token and the number of the last commit.
        self.state = f"{prefix}:state"
        #: Lists: the ids of the latest fixes and of other events, and the messages not yet sent.
        self.fix_ids, self.event_ids = f"{prefix}:fix-ids", f"{prefix}:event-ids"
        self.outbox = f"{prefix}:outbox"
        #: Two streams, and a hash of the bytes in each and of the runs (see places.py).
        self.journal, self.positions = f"{prefix}:journal", f"{prefix}:positions"
        self.sizes = f"{prefix}:sizes"
        #: A hash: how many terms have ended in the present backlog, and on which message.
        self.suspects = f"{prefix}:suspects"
        #: These two expire: who leads, and that a standby could.
        self.lease, self.standby = f"{prefix}:lease", f"{prefix}:standby"
