"""A region's keys in Redis."""

from relocd.service.topics import topic_level


class Keys:
    """The braces keep a region's keys in one slot of a Redis Cluster."""

    def __init__(self, region_name: str) -> None:
        prefix = f"relocd:{{{topic_level(region_name)}}}"
        self.state, self.seen = f"{prefix}:state", f"{prefix}:seen"
        self.journal, self.outbox = f"{prefix}:journal", f"{prefix}:outbox"
