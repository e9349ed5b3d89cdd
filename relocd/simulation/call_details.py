"""The chance in a call: all of it is drawn before any policy acts, so policies meet the same."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from relocd.arrays import Floats
from relocd.region.config import Duration
from relocd.region.region import Region
from relocd.simulation.hospitals import HospitalChoice
from relocd.simulation.recorded import RecordedCall
from relocd.simulation.scenario import Scenario

AT_ONCE = 500


class SimulatedCall(Struct, frozen=True, gc=False):
    id: str
    time: float
    lat: float
    lon: float
    point: int
    priority: int | None
    on_scene_s: float
    transport: bool
    handover_s: float
    #: Factors on the expected times of its two drives.
    to_scene_noise: float
    to_hospital_noise: float
    handling_s: float = 0
    turnout_s: float = 0
    #: As in `RecordedCall`. With no hospital, the nearest takes the patient.
    cancelled_s: float | None = None
    backup_s: tuple[float, ...] = ()
    hospital: int | None = None
    #: This is the part of a further unit in a call that another unit answers.
    is_backup: bool = False


def noise_factors(spread: float, size: int, rng: np.random.Generator) -> Floats:
    """Log-normal, with a mean of 1 and a standard deviation of `spread`."""
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), size)


class Details:
    """Draws what a call does not say. A call's draws depend only on its place in the run."""

    def __init__(self, region: Region, scenario: Scenario, replication: int) -> None:
        self._config, self._load = region.config, region.config.workload
        self._travel_noise, self._hospitals = scenario.travel_noise, HospitalChoice(region)
        self._generated = scenario.calls is None
        self._scene_rng, self._noise_rng, self._response_rng, self._extra_rng = (
            np.random.default_rng([scenario.seed, replication, stream]) for stream in (1, 2, 11, 12)
        )

    def of(self, calls: list[RecordedCall]) -> Iterator[SimulatedCall]:
        """For up to AT_ONCE calls."""
        drawn, on_scene_s, transport, handover_s = self._scenes()
        priorities = [
            priority if call.priority is None else call.priority
            for call, priority in zip(calls, drawn, strict=False)
        ]
        responses, (cancelled_s, backup_s, chances) = self._responses(priorities), self._extras()
        for number, call in enumerate(calls):
            hospital = call.hospital
            if hospital is None:
                hospital = self._hospitals.hospital(call.point, chances[number])
            usual_handover_s = handover_s[number] * self._hospitals.handover_factor(hospital)
            yield SimulatedCall(
                call.id,
                call.time,
                call.lat,
                call.lon,
                call.point,
                priorities[number],
                on_scene_s[number] if call.on_scene_s is None else call.on_scene_s,
                transport[number] if call.transport is None else call.transport,
                usual_handover_s if call.handover_s is None else call.handover_s,
                *responses[number],
                cancelled_s=cancelled_s[number] if self._generated else call.cancelled_s,
                backup_s=backup_s[number] if self._generated else call.backup_s,
                hospital=hospital,
            )

    def _scenes(self) -> tuple[list[int | None], list[float], list[bool], list[float]]:
        """Priorities, times on scene, transports and handover times."""
        load, priorities, rng = self._load, self._config.priorities, self._scene_rng
        on_scene_s, handover_s = (_lengths(law, rng) for law in (load.on_scene, load.handover))
        transport = (rng.random(AT_ONCE) < load.transport_share).tolist()
        priority: list[int | None] = [None] * AT_ONCE
        if priorities:
            shares = np.array([each.share for each in priorities.values()])
            priority = rng.choice(list(priorities), AT_ONCE, p=shares / shares.sum()).tolist()
        return priority, on_scene_s, transport, handover_s

    def _responses(self, priorities: list[int | None]) -> list[tuple[float, float, float, float]]:
        """The noise of the two drives, handling and turnout."""
        drawn = np.empty((AT_ONCE, 4))
        normal = self._noise_rng.standard_normal((AT_ONCE, 2))
        shares = self._response_rng.random((AT_ONCE, 2))
        for priority in set(priorities):
            own = np.flatnonzero([each == priority for each in priorities])
            model = self._config.response(priority)
            variance = math.log1p((self._travel_noise or model.noise) ** 2)
            drawn[own, :2] = np.exp(normal[own] * math.sqrt(variance) - variance / 2)
            drawn[own, 2] = model.handling.at(shares[own, 0])
            drawn[own, 3] = model.turnout.at(shares[own, 1])
        return list(map(tuple, drawn[: len(priorities)].tolist()))

    def _extras(self) -> tuple[list[float | None], list[tuple[float, ...]], list[float]]:
        """Cancellations, further units, and the chances that choose the hospitals."""
        load, rng = self._load, self._extra_rng
        cancelled, backed, chances = rng.random((3, AT_ONCE)).tolist()
        cancelled_s = zip(cancelled, _lengths(load.cancelled, rng), strict=True)
        backup_s = zip(backed, _lengths(load.backup, rng), strict=True)
        return (
            [seconds if chance < load.cancelled_share else None for chance, seconds in cancelled_s],
            [(seconds,) if chance < load.backup_share else () for chance, seconds in backup_s],
            chances,
        )


def _lengths(law: Duration, rng: np.random.Generator) -> list[float]:
    return list((rng.weibull(law.shape, AT_ONCE) * law.scale_s).tolist())
