"""The fixes that simulated units send, with the faults of real ones."""

from math import cos, degrees, inf, radians
from random import Random

from relocd.engine.budget import SHIFT_S
from relocd.fleet.events import UnitPosition
from relocd.region.crews import Crews
from relocd.region.geo import EARTH_RADIUS_KM
from relocd.simulation.agenda import Agenda
from relocd.simulation.crew import Crew
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio

_WILD_SCATTER_M = 5000


class Gps:
    def __init__(
        self, ways: Crews, chance: Random, agenda: Agenda, radio: Radio, driving: Driving
    ) -> None:
        self._ways, self._chance = ways, chance
        self._agenda, self._radio, self._driving = agenda, radio, driving
        #: The node and the time of each unit's last fix.
        self._last: dict[Crew, tuple[int, float]] = {}
        self._silent_until: dict[Crew, float] = {}

    def begin(self, crews: list[Crew], every_s: float) -> None:
        without = self._chance.sample(crews, round(self._ways.no_gps_share * len(crews)))
        fitted = [crew for crew in crews if crew not in without]
        self._agenda.at(self._agenda.now + every_s, self._send_fixes, fitted, every_s)
        if self._ways.silences_per_shift:
            for crew in fitted:
                self._plan_silence(crew)

    def _send_fixes(self, crews: list[Crew], every_s: float) -> None:
        now, parked_s = self._agenda.now, (self._ways.parked_fix_s or inf) - 1e-3
        for crew in crews:
            # The drive to a break has a time but no route.
            is_unseen = now < max(self._silent_until.get(crew, now), crew.break_time)
            if crew.status == "off_duty" or is_unseen:
                continue
            node = self._driving.node_now(crew, now)
            last_node, last_time = self._last.get(crew, (None, now))
            if node != last_node or now - last_time >= parked_s:
                self._last[crew] = node, now
                place = self._scattered(*self._radio.place(node))
                self._radio.outbox.append(UnitPosition(*self._radio.stamp(), crew.id, *place))
        self._agenda.at(now + every_s, self._send_fixes, crews, every_s)

    def _scattered(self, lat: float, lon: float) -> tuple[float, float]:
        ways, chance = self._ways, self._chance
        is_wild = ways.wild_share and chance.random() < ways.wild_share
        if not (scatter_m := _WILD_SCATTER_M if is_wild else ways.scatter_m):
            return lat, lon
        spread = degrees(scatter_m / 1000 / EARTH_RADIUS_KM)
        lon += chance.gauss(0, spread) / cos(radians(lat))
        lat += chance.gauss(0, spread)
        return round(max(min(lat, 90), -90), 6), round((lon + 180) % 360 - 180, 6)

    def _plan_silence(self, crew: Crew) -> None:
        gap_s = self._chance.expovariate(self._ways.silences_per_shift / SHIFT_S)
        self._agenda.at(self._agenda.now + gap_s, self._fall_silent, crew)

    def _fall_silent(self, crew: Crew) -> None:
        silence_s = self._chance.expovariate(1 / self._ways.silence_s)
        self._silent_until[crew] = self._agenda.now + silence_s
        self._plan_silence(crew)
