"""Putting a changed region, policy and rules in force, without a pause in deciding."""

import asyncio

from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.errors import InputError
from relocd.feeds.feeds import Feeds
from relocd.policies.registry import POLICIES, make_policy
from relocd.region.load import load_region
from relocd.region.region import Region
from relocd.service.logs import log
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.runtime import Runtime
from relocd.service.settings import Settings
from relocd.service.storage.stored_state import checkpoint
from relocd.service.workers.pool import WorkerPool
from relocd.service.workers.worker_process import WorkerConfig

RELOADED = (
    *("region", "policy", "rules", "feeds", "workers", "dask", "deadline_s"),
    *("silent_feed_s", "quiet_unit_s", "journal_days", "journal_mb", "positions_mb"),
    *("tokens", "view_token", "view_token_file", "act_token", "act_token_file"),
    *("webhooks", "bridge", "reused_ids"),
)


async def reload(runtime: Runtime, wakeup: Wakeup, wanted: Settings) -> None:
    """If it raises an error, all is as it was."""
    old = runtime.settings
    settings = replace(old, **{key: getattr(wanted, key) for key in RELOADED})
    region = await asyncio.to_thread(_read_region, settings, runtime.engine.region.name)
    feeds = runtime.feeds
    if (settings.feeds, region.zone) != (old.feeds, runtime.engine.region.zone):
        feeds = Feeds(settings.feeds, runtime.topics.root, region.config.timezone)
    if settings.policy not in POLICIES:
        make_policy(settings.policy, region, settings.rules)
    spare = WorkerPool(WorkerConfig(POLICIES[settings.policy], region, settings.rules), settings)
    try:
        # A worker builds the travel tables, so that this process only has to map them.
        await spare.start(lone_first=True)
        policy = await asyncio.to_thread(make_policy, settings.policy, region, settings.rules)
        async with runtime.deciding:
            runtime.engine = Engine(policy, checkpoint(runtime.engine.state), settings.mode)
            runtime.settings, runtime.feeds = settings, feeds
            runtime.pool, spare = spare, runtime.pool
        wakeup.ask_for_commit()
    finally:
        await spare.stop()
    log.info("reloaded", sites=len(region.sites.ids), policy=settings.policy)
    keys = Settings.__struct_fields__
    if ignored := [key for key in keys if getattr(wanted, key) != getattr(settings, key)]:
        log.warning("these settings need a restart", keys=ignored)


def _read_region(settings: Settings, name: str) -> Region:
    region = load_region(settings.region)
    if region.name != name:
        raise InputError(f"the region is now named {region.name!r}; a new name needs a restart")
    # Worked out once and here, for the workers and the engine alike.
    _ = region.layout_key
    return region
