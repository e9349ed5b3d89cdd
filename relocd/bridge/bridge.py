"""The bridge: every feed with a source, and every webhook, of one config."""

import asyncio
import sqlite3
from functools import partial

from relocd.bridge.link import Link
from relocd.bridge.relay import Relay
from relocd.bridge.sources.opening import gives_snapshots, open_source
from relocd.bridge.state import Notebook, SavedState, saved_state
from relocd.bridge.webhooks.shaping import Shaper
from relocd.bridge.webhooks.webhook import Webhook
from relocd.errors import InputError
from relocd.feeds.feeds import Feeds
from relocd.region.region import Region
from relocd.service.logs import log
from relocd.service.mqtt.topics import Topics
from relocd.service.servers.data_folder import DataFolder
from relocd.service.servers.startup import check_servers
from relocd.service.settings import Settings


class Bridge:
    """Raises `InputError` with all that is wrong in the config, before it connects to anything."""

    def __init__(self, settings: Settings, region: Region) -> None:
        check_servers(settings)
        self._settings, self._sites = settings, region.sites
        self._topics, self._folder = Topics(region.name), DataFolder(settings, region.name)
        self._feeds = Feeds(settings.feeds, self._topics.root, region.config.timezone)
        self._bridged = [feed for feed in self._feeds.by_name.values() if feed.config.is_bridged]
        self._shapers: dict[str, Shaper] = {}
        if problems := self._check_feeds() + self._check_webhooks():
            raise InputError(*problems)

    @property
    def has_work(self) -> bool:
        return bool(self._bridged or self._shapers)

    async def run(self) -> None:
        """Until it is cancelled."""
        with saved_state(self._folder.path) as state:
            names = [feed.name for feed in self._bridged]
            log.info("bridge started", feeds=names, webhooks=list(self._shapers))
            try:
                await self._run(state)
            except* sqlite3.Error as errors:
                cause = f"the bridge cannot save its state in {self._folder.path}"
                raise InputError(f"{cause}: {errors.exceptions[0]}") from None

    async def _run(self, state: SavedState) -> None:
        settings = self._settings
        link = partial(Link, settings, self._folder, self._topics)
        async with asyncio.TaskGroup() as group:
            for config, (name, shaper) in zip(
                settings.webhooks, self._shapers.items(), strict=True
            ):
                hook = Webhook(
                    config, shaper, link("webhook", name), state, settings.clock == "wall"
                )
                group.create_task(hook.run())
                # The very first events must not give orders that nobody is listening for.
                await hook.subscribed.wait()
            for feed in self._bridged:
                source = partial(open_source, feed, self._sites.index)
                topic = self._feeds.bridged_topic(feed.name)
                group.create_task(Relay(link("feed", feed.name), state, topic, source).run())

    def _check_feeds(self) -> list[str]:
        problems = []
        for feed in self._bridged:
            try:
                open_source(feed, (), Notebook()).close()
            except InputError as error:
                problems += [f"feed {feed.name}: {each}" for each in error.problems]
        if len(names := [f.name for f in self._bridged if gives_snapshots(f.config)]) > 1:
            problems.append(
                f"feeds {' and '.join(names)} would each sign the other's units off with a "
                "snapshot: set `whole_fleet = false` in their sources"
            )
        return problems

    def _check_webhooks(self) -> list[str]:
        problems = []
        for number, config in enumerate(self._settings.webhooks, 1):
            try:
                if (name := config.name or f"webhook{number}") in self._shapers:
                    raise InputError(f"there are two with the `name` {name!r}")
                self._shapers[name] = Shaper(config, self._sites)
            except InputError as error:
                problems += [f"[[webhooks]] table {number}: {each}" for each in error.problems]
        return problems
