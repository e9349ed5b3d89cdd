"""What `import calls` wrote into a region, and what it learnt that the files do not say."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from relocd.errors import InputError

FORMAT = 1
FILE = "fit.json"


class Provenance(Struct, frozen=True):
    format: int = FORMAT
    #: The cheap policy that is most like what the service did.
    policy: str = "home"
    #: For "all" and each priority, the share of the fitted calls that were late as recorded.
    fitted_late: dict[str, float] = {}
    #: region.toml as the fit would have it, and the fingerprints of the tables that it made.
    settings: dict[str, Any] = {}
    digests: dict[str, str] = {}
    #: The roster is the user's, carried over from another region.
    has_own_roster: bool = False

    def write(self, folder: Path) -> None:
        (folder / FILE).write_bytes(msgspec.json.format(msgspec.json.encode(self)) + b"\n")


def read_provenance(folder: Path) -> Provenance | None:
    """None for a region that was made otherwise, or by an earlier release."""
    path = folder / FILE
    try:
        found = msgspec.json.decode(path.read_bytes(), type=Provenance)
    except FileNotFoundError:
        return None
    except (OSError, msgspec.DecodeError) as error:
        raise InputError(f"{path}: it cannot be read ({error}); delete it") from None
    if found.format > FORMAT:
        raise InputError(f"{path}: format {found.format} is of a newer relocd")
    return found
