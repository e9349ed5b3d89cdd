"""Those of the operator's rules that bear on the picture of the fleet."""

from typing import NamedTuple


class Terms(NamedTuple):
    #: A dispatcher's posting stands for so long, and a crew that would not go is left alone.
    posting_s: float = 1800
    refusal_s: float = 1800
    #: The first time, the order may simply not have reached the crew.
    retry_s: float = 30
    #: Nobody sees the orders, so nobody can override one.
    in_shadow: bool = False
