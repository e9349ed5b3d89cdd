"""How a simulated call was reached."""

from msgspec import Struct

from relocd.simulation.call_details import SimulatedCall


class Reached(Struct, frozen=True, gc=False):
    """A unit has come to a call. The region's dispatch delay is in neither time."""

    call: SimulatedCall
    unit: str
    #: Until the unit was under way. Below 0 where handling and turnout were quicker than usual.
    wait_s: float
    drive_s: float
    target_s: float
    #: The region's dispatch delay.
    delay_s: float = 0

    @property
    def response_s(self) -> float:
        return self.wait_s + self.drive_s

    @property
    def to_scene_s(self) -> float:
        """From the call to the scene."""
        return self.delay_s + self.wait_s + self.drive_s

    @property
    def queued_s(self) -> float:
        """How long it waited because no unit was free, or because its unit was diverted."""
        return max(self.delay_s + self.wait_s - self.call.handling_s - self.call.turnout_s, 0.0)

    @property
    def late(self) -> bool:
        # To the millisecond, or rounding would decide a drive of exactly the target.
        return self.wait_s + self.drive_s > self.target_s + 1e-3
