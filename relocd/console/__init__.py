"""The dispatcher's page, and the JSON API beneath it."""

from relocd.console.api import attach

__all__ = ["attach"]
