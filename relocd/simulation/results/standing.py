"""Whether a region's simulation has been held against the service's records, and with what end."""

from typing import Literal

import msgspec
from msgspec import Struct

from relocd.region.digests import changed_since, digests_of
from relocd.region.region import Region

FORMAT = 1
FILE = "validation.json"

Verdict = Literal["matches", "close", "differs", "too_few_calls"]

_NEVER = "This region was never validated: nothing shows that it matches a real service."


class Standing(Struct, frozen=True):
    """What a report of simulated figures opens with."""

    verdict: Verdict | Literal["never_validated", "outdated"]
    text: str
    #: The policy that stood for what the service did.
    policy: str | None = None


class _Stored(Struct, frozen=True):
    format: int
    standing: Standing
    digests: dict[str, str]


def standing_of(region: Region) -> Standing:
    """The last verdict of `relocd validate`, if the region's files are still as they were then."""
    try:
        stored = msgspec.json.decode((region.folder / FILE).read_bytes(), type=_Stored)
        changed = changed_since(stored.digests, region.folder)
    except FileNotFoundError:
        return Standing("never_validated", _NEVER)
    except (OSError, msgspec.DecodeError):
        stored = None
    if stored is None or stored.format > FORMAT:
        return Standing("outdated", f"{FILE} cannot be read; run `relocd validate` again.")
    if not changed:
        return stored.standing
    text = (
        f"Not validated as it is now: {', '.join(changed)} changed since; run `relocd validate`. "
        f"The verdict then: {stored.standing.text}"
    )
    return Standing("outdated", text, stored.standing.policy)


def store_standing(region: Region, standing: Standing) -> None:
    """Raises `OSError` where the folder may not be written."""
    stored = _Stored(FORMAT, standing, digests_of(region.folder))
    (region.folder / FILE).write_bytes(msgspec.json.format(msgspec.json.encode(stored)) + b"\n")
