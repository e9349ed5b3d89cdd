import numpy as np

from relocd.engine.tally import Tally


def test_the_counts_are_those_of_counting_afresh_whatever_was_asked_before():
    dice = np.random.default_rng(1)
    ranges = dice.integers(0, 3, (5, 40), np.uint8)
    seconds = dice.integers(0, 900, (7, 40), np.uint16)
    tally = Tally(ranges, seconds, 300.5, 600)
    for _ in range(200):
        slots, anchors = (dice.integers(0, n, dice.integers(0, 6)) for n in (5, 7))
        near, far = tally.of(tuple(sorted(slots.tolist())), anchors.tolist())
        assert (near == (ranges[slots] == 2).sum(0) + (seconds[anchors] <= 300).sum(0)).all()
        assert (far == (ranges[slots] > 0).sum(0) + (seconds[anchors] <= 600).sum(0)).all()
