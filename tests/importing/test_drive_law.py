"""Fitting a drive's law to the distribution of recorded times."""

import numpy as np
import pytest

from relocd.importing.fitting.drive_law import Belief, DriveLaw, Match

CALLS = 4000


def test_waits_that_the_model_lacks_pass_less_for_drives_where_the_dispatch_is_stamped():
    random, truth = np.random.default_rng(1), DriveLaw(60, 1.5, 0.3, 0.25)
    table_s, no_classes = random.uniform(50, 400, CALLS), np.zeros((1, CALLS), int)

    def drives_s(law):
        first, second = np.random.default_rng(2).standard_normal((2, CALLS))
        return law.starts_s(first) + law.drives_s(table_s, second)

    def match(recorded_s, other_s):
        return Match(recorded_s, no_classes, table_s, np.full(CALLS, other_s), no_classes, 0)

    waits_s = 90 + (random.random(CALLS) < 0.15) * random.exponential(600, CALLS)
    whole, drive = match(waits_s + drives_s(truth), 90.0), match(drives_s(truth), 0.0)
    guess = DriveLaw(45, 1, 0.4, 0.25), Belief(30, log_pace=1)
    real, alone, both = (
        np.percentile(drives_s(law), 90)
        for law in (truth, whole.fitted(*guess), whole.fitted(*guess, drive))
    )
    assert alone > 1.15 * real
    assert both == pytest.approx(real, rel=0.1)
