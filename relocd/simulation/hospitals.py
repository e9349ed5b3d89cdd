"""Which hospital takes a patient, and how long the handover there lasts."""

import numpy as np

from relocd.arrays import Floats
from relocd.region.region import Region


def hospital_chances(drive_s: Floats, pull: Floats, choice_s: float) -> Floats:
    """[place, hospital] in proportion to pull × exp(−drive ÷ `choice_s`)."""
    appeal = np.log(np.maximum(pull, 1e-12)) - np.minimum(drive_s, 1e9) / choice_s
    chance = np.exp(appeal - appeal.max(axis=1, keepdims=True))
    return np.asarray(chance / chance.sum(axis=1, keepdims=True))


class HospitalChoice:
    def __init__(self, region: Region) -> None:
        hospitals, load = region.hospitals, region.config.workload
        self._factors = np.nan_to_num(hospitals.handover_s / load.handover.mean_s, nan=1).tolist()
        self._so_far: Floats | None = None
        if len(hospitals) and (load.hospital_choice_s or np.isfinite(hospitals.handover_s).any()):
            drive_s = region.travel.to_hospital_s[:, region.travel.demand_node].T
            chances = hospital_chances(drive_s, hospitals.pull, load.hospital_choice_s or 1e-3)
            self._so_far = chances.cumsum(axis=1)[:, :-1]

    def hospital(self, point: int, chance: float) -> int | None:
        """For an even chance from 0 to 1. None leaves it to the crew, which takes the nearest."""
        return None if self._so_far is None else int(self._so_far[point].searchsorted(chance))

    def handover_factor(self, hospital: int | None) -> float:
        return 1.0 if hospital is None else float(self._factors[hospital])
