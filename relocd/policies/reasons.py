"""Why an order is given, in a line that can be read out over the radio."""

from collections import Counter
from datetime import datetime
from typing import NamedTuple

from relocd.arrays import Ints
from relocd.fleet.state import Unit
from relocd.policies.choices import Choices
from relocd.policies.move_rules import Restriction
from relocd.policies.needs import Kinds
from relocd.policies.situation import Move, ReasonParts, Why
from relocd.policies.uncovered import uncovered_around
from relocd.policies.zones import Zones
from relocd.region.region import Region

# Of the demand around a site, the parts without cover at which it is uncovered, and partly so.
_UNCOVERED, _PARTLY_UNCOVERED = 0.5, 0.1
# A unit's leaving is named if it is this recent, and exposed this much of what is uncovered.
_RECENT_S, _TO_BLAME = 3600, 0.5
_REFUSAL_IS_NEWS_S = 900

_EVICTIONS: dict[Restriction, tuple[Why, str]] = {
    Restriction.SITE_CLOSED: ("site_closed", "{post} is closed."),
    Restriction.OPENING_HOURS: ("opening_hours", "{post} is outside its opening hours."),
    Restriction.NO_FACILITIES: (
        "long_stay",
        "{unit} has had its longest stay at {post}, which has no facilities.",
    ),
    Restriction.CORNER_TIME: (
        "corner_time",
        "{unit} has stood long enough this shift at posts without facilities.",
    ),
    Restriction.BREAK_DUE: ("break_due", "{unit} is due a break, and {post} has no facilities."),
    Restriction.SHIFT_END: ("shift_end", "{unit}'s shift ends at {end}."),
}


class Gap(NamedTuple):
    """What is wrong around a site, as a sentence without its full stop."""

    why: Why
    text: str
    left_by: str | None = None


class Reasons:
    def __init__(self, region: Region) -> None:
        self._region, self._kinds, sites = region, Kinds(region), region.sites
        uses = Counter(sites.names)
        self._names = [
            name if name and uses[name] == 1 else sites.label(site)
            for site, name in enumerate(sites.names)
        ]

    def move(
        self,
        choices: Choices,
        sites: Ints,
        number: int,
        near: Zones,
        cover: tuple[float, float],
        motive: Gap | None,
    ) -> Move:
        """`cover` is without the order and with it. `motive` is the policy's, if not cover."""
        unit, ids, names = choices.units[number], self._region.sites.ids, self._names
        site, start = sites.item(number), choices.start.item(number)
        away = f"{max(round(choices.trip_s.item(number, site) / 60), 1)} min"
        gap = self._short_district(choices, number, site) or motive
        if gap is None and site != start:
            gap = self._gap(choices, sites, number, near)
        if gap and not choices.must[number]:
            where = f"from {names[site]}" if gap.why == "district" else "away"
            why, text = gap.why, f"{gap.text}. {unit.id} is {away} {where}."
        else:
            why, text = self._why_it_needs_a_post(unit, choices)
            if why == "shift_end":
                text += f" Its station, {names[site]}, is {away} away."
            elif gap is None:
                text += f" {names[site]} is the nearest post open to it, {away} away."
            elif site == start or gap is motive or gap.why == "district":
                text += f" {gap.text}. {names[site]} is {away} away."
            else:
                text += f" {gap.text}; it is {away} away. {self._nearest(choices, sites, start)}"
        before, after = cover
        parts = ReasonParts(
            why,
            ids[site] if gap and gap is not motive else None,
            gap.left_by if gap else None,
            ids[start] if site != start else None,
            round(before, 4),
            round(after, 4),
        )
        return Move(unit.id, ids[site], text, parts)

    def _nearest(self, choices: Choices, sites: Ints, site: int) -> str:
        """Why a unit that needs a post is not given the nearest."""
        held = [u for u, post in zip(choices.units, sites.tolist(), strict=True) if post == site]
        return (
            f"{self._names[site]}, the nearest, {f'has {held[0].id}' if held else 'needs it less'}."
        )

    def _why_it_needs_a_post(self, unit: Unit, choices: Choices) -> tuple[Why, str]:
        if unit.target is None:
            return "needs_post", f"{unit.id} needs a post."
        why, text = _EVICTIONS[choices.evictions[unit.id]]
        post, end = self._names[self._region.sites.index[unit.target]], ""
        if why == "shift_end" and unit.shift_end:
            end = f"{datetime.fromtimestamp(unit.shift_end, self._region.zone):%H:%M}"
        return why, text.format(unit=unit.id, post=post, end=end)

    def _short_district(self, choices: Choices, unit: int, site: int) -> Gap | None:
        districts = self._region.sites.districts
        wanted = self._region.config.districts.get(districts[site])
        if wanted is None or districts[choices.start[unit]] == districts[site]:
            return None
        if sum(districts[each] == districts[site] for each in choices.start) >= wanted.min_units:
            return None
        return Gap("district", f"District {districts[site]} is below its least number of units")

    def _gap(self, choices: Choices, sites: Ints, number: int, near: Zones) -> Gap:
        leavers, site = self._leavers(choices, sites, number), sites.item(number)
        found = uncovered_around(
            near, choices.slots(sites), number, [slot for slot, _, _ in leavers]
        )
        area = self._names[site]
        if found.part < _PARTLY_UNCOVERED:
            return Gap("thin", f"{area} is thinly covered")
        text = f"{area} is {'uncovered' if found.part >= _UNCOVERED else 'partly uncovered'}"
        if found.was_covered < _TO_BLAME * found.part:
            return Gap("uncovered", text)
        _, leaver, how = leavers[found.vacated]
        return Gap("uncovered", f"{text} {how.format(leaver)}", leaver)

    def _leavers(self, choices: Choices, sites: Ints, ours: int) -> list[tuple[int, str, str]]:
        """The slots that others have lately left or are leaving, with the unit and a phrase."""
        index, count, kind_of = self._region.sites.index, len(choices.room), self._kinds.of
        time, target = choices.situation.time, self._region.sites.ids[sites[ours]]
        busy = [u for u in choices.situation.units if u.status != "available"]
        # Of two that covered as much, the first is named.
        leavers = [
            (index[unit.last_post], unit, "since {} left")
            for unit in sorted(busy, key=lambda unit: -unit.left_time)
            if time - unit.left_time < _RECENT_S and unit.last_post in index
        ]
        news_time = time - _REFUSAL_IS_NEWS_S
        moving = zip(choices.units, choices.start.tolist(), sites.tolist(), strict=True)
        for number, (unit, start, site) in enumerate(moving):
            if number == ours:
                continue
            if site != start and unit.target:
                leavers.insert(0, (index[unit.target], unit, "once {} moves on"))
            elif any(o.to == target and o.time > news_time for o in unit.refusals[-1:]):
                leavers.append((index[target], unit, "as {} is not going"))
        return [(kind_of(unit.type) * count + site, unit.id, how) for site, unit, how in leavers]
