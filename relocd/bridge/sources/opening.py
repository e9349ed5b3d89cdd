"""The source that a feed's config asks for."""

from collections.abc import Container

from relocd.bridge.sources.drop_folder import DropFolder
from relocd.bridge.sources.picture import Picture
from relocd.bridge.sources.source import FeedSource
from relocd.bridge.sources.status_file import StatusFile
from relocd.bridge.state import Notebook
from relocd.feeds.config import FeedConfig, mappings_of
from relocd.feeds.feed import Feed


def open_source(feed: Feed, sites: Container[str], memory: Notebook) -> FeedSource:
    """It reads nothing yet. Raises `InputError` for a config that cannot work."""
    # A feed of its own, since a poll that hangs is left behind with all that it holds.
    feed = Feed(feed.config, feed.name, feed.timezone)
    feed.ids.memory = memory["ids"]
    if folder := feed.config.folder:
        if folder.holds == "changes":
            return DropFolder(folder, feed, memory)
        return StatusFile(folder, feed, Picture(feed, memory, sites, folder.whole_fleet))
    # These need SQLAlchemy, which is an extra.
    from relocd.bridge.sources.history import HistoryTable
    from relocd.bridge.sources.status_table import StatusTable

    sql = feed.config.sql
    assert sql
    picture = Picture(feed, memory, sites, sql.whole_fleet)
    return (
        HistoryTable(sql, feed, memory, picture) if sql.cursor else StatusTable(sql, feed, picture)
    )


def gives_snapshots(config: FeedConfig) -> bool:
    source = config.sql or config.folder
    has_list = config.lists_the_present or (config.sql and config.sql.snapshot_query)
    has_statuses = any("status" in each.fields for each in mappings_of(config))
    return bool(source and source.whole_fleet and has_list and has_statuses)
