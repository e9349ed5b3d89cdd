"""What decides in a running daemon, and what a reload replaces."""

import asyncio

from relocd.engine.engine import Engine
from relocd.engine.state import State
from relocd.feeds.feeds import Feeds
from relocd.policies.registry import make_policy
from relocd.region.load import load_region
from relocd.service.mqtt.topics import Topics
from relocd.service.settings import Settings
from relocd.service.storage.stored_state import overwrite
from relocd.service.workers.pool import WorkerPool
from relocd.service.workers.worker_process import WorkerConfig


class Runtime:
    """The settings, feeds, engine and workers in force. A reload replaces all four at once."""

    def __init__(self, settings: Settings) -> None:
        region = load_region(settings.region)
        policy = make_policy(settings.policy, region, settings.rules)
        self.topics = Topics(region.name)
        self.settings = settings
        self.feeds = Feeds(settings.feeds, self.topics.root, region.config.timezone)
        self.engine = Engine(policy, mode=settings.mode)
        self.pool = WorkerPool(WorkerConfig(type(policy), region, settings.rules), settings)
        #: Held from the first event of a batch to its commit, and by a reload.
        self.deciding = asyncio.Lock()

    def adopt(self, state: State) -> None:
        """Carry on from another state. Its snapshots' numbers say nothing about the old rows."""
        self.pool.table.refill([])
        if state.layout_key == self.engine.region.layout_key:
            overwrite(self.engine.state, state)
        else:
            self.engine = Engine(self.engine.policy, state, self.settings.mode)
