"""On the strip a km takes 60 s to a call and 90 s otherwise, so each time can be worked out."""

import pytest

from relocd.errors import InputError
from relocd.fleet.events import CallClosed
from relocd.region.load import load_region
from tests.support.simulated import call, play, roster
from tests.support.towns import strip

PRIORITIES = {"1": {}, "2": {"r1_s": 900}}
TYPES = {"bls": {}, "als": {"also_covers": ["bls"]}}
AIRCRAFT = {"air": {"flight_kmh": 240, "startup_s": 100, "min_distance_km": 6}}


def test_a_call_runs_from_dispatch_to_clear_and_the_delay_is_not_lateness(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="D"), workload={"dispatch_delay_s": 40})
    played = play(town, call("c", 100, 1, on_scene_s=600, handover_s=1000))
    assert played.statuses("U1") == [
        (140, "dispatched"),
        (380, "on_scene"),
        (980, "transporting"),
        (1160, "at_hospital"),
        (2160, "available"),
    ]
    assert played.responses() == {"c": ("U1", 240)}
    (seen_by_engine,) = [each for outcome in played.outcomes for each in outcome.responses]
    assert (seen_by_engine.seconds, seen_by_engine.late) == (240, played.reached["c"].late)
    crew = played.service.crews["U1"]
    assert (crew.on_calls_s, crew.to_posts_s, crew.moves) == (420, 180, 0)


def test_a_unit_on_the_way_to_its_post_is_dispatched_from_where_it_has_got_to(tmp_path):
    town = strip(tmp_path, units=roster(U1="A"))
    # It clears at km 12 after 720 + 600 s, and 270 s later it is at km 9.
    played = play(town, call("far", 0, 3), call("next", 1591, 2))
    assert played.responses()["next"] == ("U1", 60)


def test_waiting_calls_go_by_priority_and_then_by_time(tmp_path):
    town = strip(tmp_path, units=roster(U1="A"), priorities=PRIORITIES)
    times = {"first": (0, 1), "low": (10, 2), "lower": (20, 2), "urgent": (30, 1)}
    played = play(town, *(call(name, s, 0, priority=rank) for name, (s, rank) in times.items()))
    assert list(played.reached) == ["first", "urgent", "low", "lower"]
    assert played.reached["lower"].wait_s == 1800 - 20


def test_a_unit_is_diverted_to_a_more_urgent_call_and_its_own_goes_to_the_next(tmp_path):
    town = strip(tmp_path, units=roster(U1="C", U2="D"), priorities=PRIORITIES)
    played = play(town, call("minor", 0, 0, priority=2), call("grave", 120, 1, priority=1))
    assert played.responses() == {"grave": ("U1", 120), "minor": ("U2", 120 + 720)}
    assert [each.late for each in played.reached.values()] == [False, False]
    assert played.service.missions.diversions == 1


@pytest.mark.parametrize(("priority", "point"), [(2, 1), (1, 3)])
def test_no_diversion_for_an_equal_call_or_one_that_a_free_unit_meets(tmp_path, priority, point):
    town = strip(tmp_path, units=roster(U1="C", U2="D"), priorities=PRIORITIES)
    played = play(town, call("a", 0, 0, priority=2), call("b", 120, point, priority=priority))
    assert (played.reached["a"].unit, played.reached["b"].unit) == ("U1", "U2")


def test_a_call_that_needs_a_type_passes_over_a_nearer_unit(tmp_path):
    units = [{"id": "B", "home": "A", "type": "bls"}, {"id": "ALS", "home": "D", "type": "als"}]
    needs = {"1": {"needs": "als"}, "2": {"needs": "bls"}}
    town = strip(tmp_path, units=units, unit_types=TYPES, priorities=needs)
    played = play(town, call("grave", 0, 0, priority=1), call("minor", 9000, 3, priority=2))
    assert played.responses() == {"grave": ("ALS", 720), "minor": ("ALS", 0)}


def test_a_needed_type_that_no_unit_has_is_an_error(tmp_path):
    town = strip(
        tmp_path, units=roster(U1="A"), unit_types=TYPES, priorities={"1": {"needs": "als"}}
    )
    with pytest.raises(InputError, match="priority 1 needs a unit of type 'als'"):
        play(town)


def test_a_helicopter_flies_straight_after_its_start_up_and_not_to_near_calls(tmp_path):
    units = [{"id": "U1", "home": "C"}, {"id": "HEMS", "type": "air"}]
    town = strip(tmp_path, units=units, unit_types=AIRCRAFT, sites={"D": {"types": "air"}})
    played = play(town, call("near", 0, 3), call("far", 9000, 0, handover_s=60))
    assert played.responses() == {"near": ("U1", 240), "far": ("HEMS", 100 + 180)}
    assert played.statuses("HEMS")[3] == (9000 + 280 + 600 + 30, "at_hospital")
    assert played.service.crews["HEMS"].to_posts_s == pytest.approx(100 + 150, abs=1)


def test_a_fleet_of_aircraft_takes_near_calls_too(tmp_path):
    units = [{"id": "HEMS", "home": "A", "type": "air"}]
    town = strip(tmp_path, units=units, unit_types=AIRCRAFT, sites={"A": {"types": "air"}})
    assert play(town, call("near", 0, 1)).responses() == {"near": ("HEMS", 160)}


def test_speeds_follow_the_hour_of_the_week(tmp_path):
    town = strip(tmp_path, units=roster(U1="A"), week=[{"hour": 9, "speed": 0.5}])
    played = play(town, call("rush", 0, 1), call("later", 9000, 1))
    assert played.responses() == {"rush": ("U1", 480), "later": ("U1", 240)}


def test_without_hospitals_a_carried_patient_keeps_the_unit_for_the_handover(tmp_path):
    (strip(tmp_path, units=roster(U1="A")).folder / "hospitals.csv").unlink()
    played = play(load_region(tmp_path), call("c", 0, 0, handover_s=1000))
    assert played.statuses("U1")[-1] == (1600, "available")


def test_handling_turnout_and_a_priority_s_speed_make_up_the_time_to_the_scene(tmp_path):
    steps = {
        name: {"percentiles": [50], "seconds": [seconds]}
        for name, seconds in (("handling", 100), ("turnout", 70))
    }
    priorities = {"1": {}, "2": steps | {"speed": 0.5, "far_speed": 2}}
    load = {"dispatch_delay_s": 40}
    town = strip(tmp_path, units=roster(U1="A"), priorities=priorities, workload=load)
    played = play(town, call("c", 0, 1, priority=2))
    # 480 s at half speed, of which the last 180 go twice as fast.
    assert played.statuses("U1")[:2] == [(100, "dispatched"), (560, "on_scene")]
    assert played.reached["c"].to_scene_s == 560
    assert played.service.crews["U1"].busy_s == 70 + 390 + 600


def test_a_cancelled_call_and_a_second_unit_hold_their_units_and_are_not_scored(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="D"))
    both = call("both", 9000, 1)._replace(backup_s=(2000,))
    played = play(town, call("off", 0, 1)._replace(cancelled_s=120), both)
    assert played.responses() == {"both": ("U1", 240)}
    assert played.statuses("U1")[:2] == [(0, "dispatched"), (120, "available")]
    assert played.statuses("U2") == [(9000, "dispatched"), (9480, "on_scene"), (11000, "available")]
    closed = [
        e.time.timestamp() - played.service.start
        for e in played.events
        if isinstance(e, CallClosed)
    ]
    assert closed == [120, 11000]
