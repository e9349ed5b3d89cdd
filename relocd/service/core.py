"""What is in force in a running daemon, shared by its parts."""

import asyncio
from collections.abc import Callable, Mapping

from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.engine.state import State
from relocd.feeds.feeds import Feeds
from relocd.policies.registry import make_policy
from relocd.region.load import load_region
from relocd.service.broker import Broker
from relocd.service.health import Alarm, Role
from relocd.service.journal import Entry
from relocd.service.keys import Keys
from relocd.service.lease import Holder
from relocd.service.logs import log
from relocd.service.metrics import Metrics
from relocd.service.outage import Outage
from relocd.service.pool import Pool
from relocd.service.settings import Settings
from relocd.service.stored_state import overwrite
from relocd.service.topics import Topics
from relocd.service.worker_process import Recipe

#: By an event's id: the wall clock that it met, and whether it was held and met the fallback.
Recorded = Mapping[str, tuple[float, bool, bool]]


class Core:
    def __init__(self, settings: Settings, recorded: Recorded) -> None:
        region = load_region(settings.region)
        self.topics, self.keys, self.recorded = Topics(region.name), Keys(region.name), recorded
        #: A reload replaces these four, while it holds `deciding`.
        self.settings = settings
        self.feeds = Feeds(settings.feeds, self.topics.root, region.config.timezone)
        policy = make_policy(settings.policy, region, settings.rules)
        self.engine = Engine(policy, mode=settings.mode)
        self.pool = Pool(Recipe(type(policy), region, settings.rules), settings)

        #: Held from the first event of a batch to its commit.
        self.deciding = asyncio.Lock()
        #: Wakes the main loop. With `commit_owed`, it commits even if nothing has arrived.
        self.stir, self.commit_owed = asyncio.Event(), False
        self.online, self.metrics = asyncio.Event(), Metrics()
        self.role: Role = "starting"
        self.fence: int | None = None
        #: The leader's connection, while it is online.
        self.broker: Broker | None = None
        self.broker_outage, self.redis_outage = Outage("broker"), Outage("redis")
        #: On the monotonic clock: the CAD's last message, and the start of this term as leader.
        self.heard_time: float | None = None
        self.leading_since = 0.0
        self.alarms: tuple[Alarm, ...] = ()
        self.listeners: list[Callable[[list[Entry]], None]] = []
        self._me = Holder.new()

    @property
    def me(self) -> Holder:
        settings = self.settings
        return replace(
            self._me,
            mode=settings.mode,
            policy=settings.policy,
            clock=settings.clock,
            online=self.online.is_set(),
            alarms=self.alarms[:50],
        )

    def adopt(self, state: State) -> None:
        """Carry on from another state. Its snapshots' numbers say nothing about the old rows."""
        self.pool.table.refill([])
        if state.layout_key == self.engine.region.layout_key:
            overwrite(self.engine.state, state)
        else:
            self.engine = Engine(self.engine.policy, state, self.settings.mode)

    def ask_for_commit(self) -> None:
        self.commit_owed = True
        self.stir.set()

    def tell_listeners(self, entries: list[Entry]) -> None:
        for listener in self.listeners[:]:
            try:
                listener(entries)
            except Exception:
                log.exception("internal error", doing="telling a listener")
