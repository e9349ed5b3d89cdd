"""Simulated crews who are not ideal, with the test in relocd's place."""

from itertools import pairwise
from statistics import fmean, pstdev

import numpy as np
import pytest
from msgspec.structs import replace

from relocd.cli.crew_options import with_crews
from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.errors import InputError
from relocd.fleet.events import OrderReply, UnitPosition
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL, TYPICAL, Crews
from relocd.simulation.results.crew_figures import order_figures, report_rows, welfare_figures
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support import desk
from tests.support.simulated import START, call, play, roster
from tests.support.towns import KM, strip

HOUR = 3600


class Street:
    """Units at A, and whatever they send."""

    def __init__(self, town, rules=None, **crews):
        scenario = Scenario(start=START, calls=(), crews=Crews(**crews))
        self.service, self.events = SimulatedService(town, scenario, rules=rules or Rules()), []
        self.crews = list(self.service.crews.values())
        self.until(0)

    def until(self, after_s):
        while self.service.due <= START + after_s:
            self.events += self.service.advance()

    def order(self, number="o", to="D", travel_s=1080, crews=None):
        for crew in crews or self.crews:
            order = OrderIssued(number + crew.id, desk.START, crew.id, "A", to, travel_s, None, "")
            self.service.take(order)

    def end(self, crew, code, number="o"):
        self.service.take(OrderCancelled("x", desk.START, crew.id, number + crew.id, "", code))

    def km(self):
        return np.array([node / 2 for _, node in self.service.free_crews()])

    def fixes(self):
        return [event for event in self.events if isinstance(event, UnitPosition)]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    units = [{"id": f"U{number}", "home": "A"} for number in range(200)]
    return strip(tmp_path_factory.mktemp("crowd"), units=units)


@pytest.fixture
def town(tmp_path):
    return strip(tmp_path, units=roster(U1="A"))


def test_crews_set_out_late_and_all_arrive(crowd):
    street = Street(crowd, set_out_s=180)
    street.order()
    street.until(900)
    # A km takes 90 s, and a unit is shown at the last half km that it has passed.
    assert street.km().mean() == pytest.approx((900 - 180) / 90 - 0.25, abs=0.15)
    assert street.km().std() > 0.5
    street.until(HOUR)
    assert set(street.km()) == {12}


def test_those_who_refuse_say_so_those_who_ignore_do_not_and_both_stay(crowd):
    street = Street(crowd, refused_share=0.2, ignored_share=0.3)
    street.order()
    street.until(HOUR)
    orders = order_figures(street.crews)
    assert (orders.refused, orders.ignored) == pytest.approx((40, 60), abs=15)
    assert sum(isinstance(event, OrderReply) for event in street.events) == orders.refused
    assert (street.km() == 0).sum() == orders.refused + orders.ignored == 200 - orders.followed


@pytest.mark.parametrize("ways", [{"stops_per_hour": 20}, {"detour_share": 1}])
def test_lights_and_detours_slow_a_trip_but_do_not_end_it(tmp_path, ways):
    units = [{"id": f"U{number}", "home": "B"} for number in range(50)]
    street = Street(strip(tmp_path, units=units), **ways)
    street.order()
    street.until(600)
    assert 7 < street.km().mean() < 10.1
    assert street.km().max() == 10.5
    street.until(HOUR)
    assert set(street.km()) == {12}


def test_a_crew_on_an_errand_leaves_its_post_and_comes_back(town):
    street, places = Street(town, errands_per_shift=2, errand_s=600), []
    for after_s in range(300, 48 * HOUR, 300):
        street.until(after_s)
        places.append(street.km()[0])
    returns = sum(before > 0 == after for before, after in pairwise(places))
    assert returns >= 3
    assert order_figures(street.crews).errands in (returns, returns + 1)


def test_an_ignored_order_counts_as_noticed_only_if_it_is_ended_as_such_in_time(crowd):
    street = Street(crowd, ignored_share=1)
    soon, late, cut_short, otherwise = street.crews[:4]
    street.order(crews=street.crews[:4])
    street.until(300)
    street.end(soon, "not_followed")
    street.end(cut_short, "unavailable")
    street.until(900)
    street.end(late, "not_followed")
    street.end(otherwise, "site_closed")
    orders = order_figures(street.crews)
    assert (orders.noticed, orders.ignored_median_s) == (pytest.approx(1 / 3), 900)


def test_wrong_endings_long_trips_and_quick_orders_are_counted(town):
    street = Street(town)
    street.order("first", travel_s=1201)
    street.until(300)
    street.order("soon after", to="C")
    street.until(900)
    street.order("later")
    street.end(street.crews[0], "not_followed", "later")
    orders = order_figures(street.crews)
    assert (orders.long_trips, orders.reordered, orders.wrongly_ended) == (1 / 3, 1 / 3, 1 / 3)


def test_under_home_crews_who_ignore_everything_do_as_ideal_ones(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="D"))
    deaf, ideal = (
        play(town, calls=None, days=2, crews=crews).responses()
        for crews in (Crews(set_out_s=300, ignored_share=1), IDEAL)
    )
    assert len(ideal) > 30
    assert deaf == ideal


def test_fixes_scatter_and_some_are_wild(crowd):
    street = Street(crowd, fix_s=60, parked_fix_s=60, scatter_m=30, wild_share=0.05)
    street.until(600)
    off_m = [(fix.lat - 50) / KM * 1000 for fix in street.fixes()]
    assert len(off_m) == 2000
    assert pstdev(each for each in off_m if abs(each) < 150) == pytest.approx(30, rel=0.1)
    assert fmean(abs(each) >= 150 for each in off_m) == pytest.approx(0.05, abs=0.015)


def test_gps_may_be_absent_quiet_when_parked_or_silent_for_a_while(crowd, town):
    street = Street(crowd, fix_s=60, no_gps_share=0.25)
    street.until(600)
    assert len(street.fixes()) == len({fix.unit for fix in street.fixes()}) == 150

    street = Street(town, fix_s=60, parked_fix_s=60, silences_per_shift=10, silence_s=600)
    street.until(12 * HOUR)
    gaps_s = np.diff([fix.time.timestamp() for fix in street.fixes()])
    assert 3 <= (gaps_s > 60).sum() <= 20
    assert np.median(gaps_s) == 60


def test_time_at_corners_is_counted_by_shift_and_moves_by_the_hour(tmp_path):
    town = strip(tmp_path, sites={"B": {"facilities": 0}}, units=roster(U1="A"))
    street = Street(town, Rules(quiet_hours="20:00-06:00"))
    street.until(10 * HOUR)
    street.order("at 19:00", to="B")
    street.until(13 * HOUR)
    street.order("at 22:00", to="A")
    street.until(24 * HOUR)
    street.service.settle()
    welfare = welfare_figures(street.crews)
    assert (welfare.corner_min_per_shift, welfare.worst_corner_min) == (174 / 2, 114)
    assert welfare.quiet_moves_per_shift == 0.5


def test_overtime_lasts_until_the_crew_is_home_and_workload_is_by_crew(tmp_path):
    units = [{"id": "U1", "home": "A", "shift": "08:00-10:00"}, {"id": "U2", "home": "D"}]
    played = play(strip(tmp_path, units=units), call("a", 3000, 1, on_scene_s=960))
    crews = list(played.service.crews.values())
    welfare = welfare_figures(crews)
    assert welfare.overtime_min_per_shift == 10 + 6
    assert (welfare.least_busy, welfare.most_busy) == pytest.approx((0, 1200 / 4200))
    rows = dict(report_rows([(order_figures(crews), welfare)]))
    assert rows["overtime, a shift"] == ["16 min"]
    assert "orders ignored" not in rows


def test_the_flags_start_from_the_regions_table(tmp_path):
    town = strip(tmp_path, crews={"set_out_s": 90, "ignored_share": 0.2})

    def crews(kind, *settings):
        scenario, _ = with_crews(Scenario(), Rules(), town, kind, list(settings), False, False)
        return scenario.crews_in(town)

    assert crews(None) == Crews(90, 0, 0.2)
    assert crews(None, "refused_share=0.1") == Crews(90, 0.1, 0.2)
    assert crews("ideal") == IDEAL
    assert crews("typical", "fix_s=none") == replace(TYPICAL, fix_s=None, parked_fix_s=None)
    faults = {
        "ignored=0.1": "one of these keys",
        "ignored_share=15": "ignored_share",
        "set_out_s=nan": "set_out_s",
        "refused_share=0.9": "add up to more than 1",
    }
    for setting, cause in faults.items():
        with pytest.raises(InputError, match=cause):
            crews(None, setting)
