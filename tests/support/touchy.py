"""A policy with a bug. It has a module of its own so that a worker can import it."""

from relocd.policies.ddsm.policy import Ddsm


class Touchy(Ddsm):
    def plan(self, situation):
        if any(unit.id == "jinx" for unit in situation.units):
            raise ZeroDivisionError
        return super().plan(situation)
