"""One run of `relocd feed try`: which feed, which samples, and which mapping."""

import time
import tomllib
from pathlib import Path

from msgspec.structs import replace

from relocd.bridge.trial import samples
from relocd.bridge.trial.drafting import draft_mapping
from relocd.bridge.trial.findings import TrialResult, try_feed
from relocd.errors import EventError, InputError
from relocd.feeds.config import FeedConfig, with_preset
from relocd.feeds.feed import Feed
from relocd.region.load import load_region
from relocd.region.tomlfile import shaped
from relocd.service.settings import Settings


def run_trial(
    settings: Settings | None,
    name: str | None,
    files: list[Path],
    topic: str | None,
    for_s: float,
    drafts: bool,
) -> TrialResult:
    """It drafts a mapping if it is asked to, or if the feed has none."""
    region, now = load_region(settings.region) if settings else None, time.time()
    config = _chosen(settings.feeds if settings else (), name)
    # The preset to be drafted is not there yet.
    if not (drafts and str(config.preset).lower().endswith(".toml")):
        config = with_preset(config)
    if files:
        found = samples.of_files(files, config.folder, topic)
    elif settings and (settings.feeds or name):
        found = samples.of_source(config, settings, for_s)
    else:
        raise InputError("give a sample file, or --config with a [[feeds]] table")
    if not found:
        raise InputError("there is no message to try")
    if all(isinstance(each.message, EventError) for each in found):
        raise InputError(*(f"{each.where}: {each.message}" for each in found[:10]))
    name, draft = config.name or name or "sample", None
    if drafts or not (config.fields or config.under):
        draft = draft_mapping([each.message for each in found[-samples.MOST :]], now)
        drafted = shaped(tomllib.loads(draft), FeedConfig, "the draft")
        config = replace(drafted, timezone=config.timezone)
    feed = Feed(config, name, region.config.timezone if region else "UTC")
    findings = try_feed(feed, found, region, now)
    findings.draft = draft
    return findings


def _chosen(feeds: tuple[FeedConfig, ...], name: str | None) -> FeedConfig:
    names = [
        feed.name or (Path(feed.preset).stem if feed.preset else f"feed{number}")
        for number, feed in enumerate(feeds, 1)
    ]
    if name in names:
        return feeds[names.index(name)]
    if name and not feeds:
        return FeedConfig(preset=name)
    if name or len(feeds) > 1:
        raise InputError(f"choose a feed with --feed: {', '.join(names)}")
    return feeds[0] if feeds else FeedConfig()
