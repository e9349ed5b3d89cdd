"""Which unit a device stands for, where a device's name is unique only for its owner."""

from collections.abc import Container

from relocd.fleet.events import MOST_UNITS


class UnitNames:
    def __init__(self) -> None:
        #: The units of the fleet, where a daemon can tell.
        self.in_fleet: Container[str] = ()
        self._reported: set[str] = set()
        self._first_owners: dict[str, str] = {}

    def note(self, unit: str) -> None:
        """A status has named it."""
        if len(self._reported) < MOST_UNITS:
            self._reported.add(unit)

    def of_device(self, owner: str, device: str) -> str:
        """The name that is a unit's. Failing that, one that no other owner's device has."""
        both = f"{owner}/{device}"
        for known in (self._reported, self.in_fleet):
            for name in (both, device, owner):
                if name in known:
                    return name
        if len(self._first_owners) < MOST_UNITS:
            self._first_owners.setdefault(device, owner)
        return device if self._first_owners.get(device) == owner else both
