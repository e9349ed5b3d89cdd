"""The fit, on exports whose truth is known."""

from datetime import timedelta

import numpy as np
import pytest

from relocd.region.geo import apart_km
from relocd.region.load import load_region
from relocd.region.week import weekly_minutes, weekly_text
from relocd.simulation.calls import calls_of
from relocd.simulation.given import scenario_of
from relocd.simulation.inputs import read_calls
from relocd.simulation.study import simulate
from tests.importing.exports import S_PER_KM, STAMPS, rows, run, written
from tests.support.towns import at, write_csv


def later(row, stamp, seconds):
    """With this step longer by so much."""
    moved = STAMPS[STAMPS.index(stamp) :]
    return row | {s: row[s] and row[s] + timedelta(seconds=round(seconds)) for s in moved}


def drive_s(row):
    return (row["On Scene"] - row["En Route"]).total_seconds()


def simulated(folder):
    region = load_region(folder / "town")
    calls = read_calls(folder / "town/calls.csv", region)
    return simulate(region, ["home"], scenario_of(region, calls)).figures["home"]


def test_each_priority_gets_its_own_handling_and_speed(tmp_path):
    random, table = np.random.default_rng(1), rows()
    for n in range(2, len(table), 3):
        cold = later(table[n], "On Scene", drive_s(table[n]) - 60)
        table[n] = later(cold, "Dispatched", random.uniform(0, 200))
    facts = run(tmp_path, table, target_s=540).facts
    urgent, cold = map(load_region(tmp_path / "town").config.response, (1, 2))
    assert (urgent.speed, cold.speed) == pytest.approx((1, 0.5), abs=0.03)
    assert urgent.handling.seconds == (40,)
    assert cold.handling.at(np.array([0.1, 0.9])) == pytest.approx([60, 220], abs=20)
    assert facts["verdict"] == "matches"


def test_cancelled_calls_and_second_units_are_busy_time_but_no_responses(tmp_path):
    table = rows(120)
    for row in table[::5]:
        row |= dict.fromkeys(STAMPS[3:6]) | {"Clear": row["En Route"] + timedelta(minutes=3)}
    seconds = [
        row | dict.fromkeys(STAMPS[4:6]) | {"Unit": "M1", "Clear": row["Left Scene"]}
        for row in table[1::20]
    ]
    run(tmp_path, table + seconds)
    figures = simulated(tmp_path)
    busy_s = sum((row["Clear"] - row["Dispatched"]).total_seconds() for row in table + seconds)
    assert (figures.calls, figures.cancelled) == (96, 24)
    assert figures.busy_hours == pytest.approx(busy_s / 3600, rel=0.02)
    load = load_region(tmp_path / "town").config.workload
    assert (load.cancelled_share, load.backup_share) == pytest.approx((0.2, 0.05), abs=0.015)


def test_speeds_come_from_the_selected_units_alone(tmp_path):
    engines = [row | {"Unit": "E" + row["Unit"], "Type": "engine"} for row in rows(120)]
    medics = [later(row, "On Scene", drive_s(row) - 60) | {"Type": "medic"} for row in rows(120)]
    run(tmp_path, engines + medics, asked={"only": ("Type=MED*",)})
    travel = load_region(tmp_path / "town").config.travel
    assert 3600 * travel.detour / travel.emergency_kmh == pytest.approx(2 * S_PER_KM, rel=0.03)


def test_without_any_known_start_the_speed_is_fitted_through_the_simulation(tmp_path):
    nameless = [{k: v for k, v in row.items() if k != "Unit"} for row in rows()]
    assert "calibration" not in run(tmp_path, nameless, units=2).facts
    travel = load_region(tmp_path / "town").config.travel
    assert 3600 * travel.detour / travel.emergency_kmh == pytest.approx(S_PER_KM, rel=0.1)


def test_the_roster_has_the_log_s_units_with_their_homes_and_shifts(tmp_path):
    table = rows(400)
    for number, row in enumerate(table):
        row |= {s: row[s] and row[s] - timedelta(hours=1.5 * number) for s in STAMPS}
        row |= {s: row[s] and row["Received"] + (row[s] - row["Received"]) / 2 for s in STAMPS}
        if number % 2:
            row["Unit"] = "Day" if 7 <= row["Received"].hour < 19 else "Night"
    run(tmp_path, table)
    assert [(u["id"], u["home"], u["shift"]) for u in written(tmp_path, "units.csv")] == [
        ("M1", "01", ""),
        ("Day", "02", "07:00-19:00"),
        ("Night", "02", "19:00-07:00"),
    ]
    region = load_region(tmp_path / "town")
    assert region.roster_is_proposed
    assert region.config.crews.assumed


def test_any_hours_of_the_week_can_be_written_as_a_shift():
    random = np.random.default_rng(1)
    for block in (1, 4, 12, 28):
        for _ in range(10):
            hours = np.roll((random.random(168 // block) < 0.6).repeat(block), 7)
            if hours.any() and not hours.all():
                assert (weekly_minutes(weekly_text(hours)) == hours.repeat(60)).all()


def test_a_station_that_the_list_lacks_is_named_and_placed(tmp_path):
    write_csv(tmp_path / "one.csv", [{"id": "M1", **at(0)}])
    table = [row | {"Station": row["Unit"]} for row in rows(120)]
    report = run(tmp_path, table, stations=tmp_path / "one.csv")
    assert "station 'M2' serves 50% of the calls" in report.warnings[0]
    sites = load_region(tmp_path / "town").sites
    assert sites.ids == ("M1", "M2")
    assert apart_km(sites.at[1], np.array([*at(8).values()])) < 0.7


def test_the_choice_of_hospital_and_each_one_s_handover_are_fitted(tmp_path):
    write_csv(tmp_path / "two.csv", [{"name": "Near", **at(2)}, {"name": "Far", **at(12)}])
    table = [row | {"Hospital": "Near"} for row in rows()]
    table[::3] = [later(row, "Clear", 1200) | {"Hospital": "Far"} for row in table[::3]]
    run(tmp_path, table, hospitals=tmp_path / "two.csv")
    region = load_region(tmp_path / "town")
    assert region.hospitals.handover_s == pytest.approx([1500, 2700], rel=0.06)
    calls = [
        call._replace(hospital=None) for call in read_calls(region.folder / "calls.csv", region)
    ]
    taken = [call.hospital for call in calls_of(region, scenario_of(region, calls))]
    assert np.mean(taken) == pytest.approx(1 / 3, abs=0.08)


def placed(row):
    return {"Latitude": row["Latitude"], "Longitude": row["Longitude"]}


LAYOUTS = {
    "alarm": lambda t: {"alarm_time": t},
    "day, month, year": lambda t: {
        **{"Day": t.day, "Month": f"{t:%B}", "Year": t.year, "Time of Call": f"{t:%X}"}
    },
    "all apart": lambda t: {
        **{"year": t.year, "month": t.month, "day": t.day, "hour": t.hour, "minute": t.minute}
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_time_of_a_call_is_found_and_an_unknown_delay_is_called_so(tmp_path, layout):
    report = run(tmp_path, [LAYOUTS[layout](row["Received"]) | placed(row) for row in rows(8)])
    assert written(tmp_path, "calls.csv")[1]["time"] == "2026-03-02T01:00:00Z"
    assert "Delay: unknown" in str(report)
    assert report.facts["verdict"] == "never_validated"


def test_times_named_after_the_unit_are_times_and_dispatch_alone_is_enough(tmp_path):
    names = {"DISPATCH_TIME_PRIMARY_UNIT": 1, "ARRIVAL_TIME_PRIMARY_UNIT": 3, "CLOSED_TIME": 6}
    table = [
        {name: row[STAMPS[n]] for name, n in names.items()} | {"Station": row["Unit"]} | placed(row)
        for row in rows(60)
    ]
    facts = run(tmp_path, table).facts
    assert "unit" not in facts["columns"]
    assert facts["calibration"]["start_s"] == pytest.approx(50 + 60, abs=1)


def test_calls_of_unranked_priorities_are_not_called_urgent(tmp_path):
    text = str(run(tmp_path, [row | {"Priority": "AB"[row["Priority"] - 1]} for row in rows(20)]))
    assert "Of the held-out calls, " in text


def test_importing_again_keeps_the_user_s_edits_and_names_them(tmp_path):
    run(tmp_path, rows(60), target_s=540)
    town, again = tmp_path / "town", tmp_path / "again"
    fitted = load_region(town).config.travel.emergency_kmh
    text = (town / "region.toml").read_text().replace(f"= {fitted}", "= 61.5")
    (town / "region.toml").write_text(text.replace("delay_s = 150", "delay_s = 200"))
    (town / "units.csv").write_text((town / "units.csv").read_text().replace("M2", "Mine"))
    (town / "week.csv").write_text("hour,speed\n8,0.5\n")
    asked = {"region": town, "hold_out": 0}
    said = str(run(tmp_path, rows(60), asked=asked, out=again, stations=None, target_s=540))
    region = load_region(again)
    assert (region.config.travel.emergency_kmh, region.config.response(1).target_s) == (61.5, 540)
    assert (region.config.workload.dispatch_delay_s, "Mine" in region.roster) == (200, True)
    for named in ("travel.emergency_kmh", "workload.dispatch_delay_s", "your roster", "week.csv"):
        assert named in said
    run(tmp_path, rows(8), asked={"region": again}, out=tmp_path / "third", stations=None)
    third = load_region(tmp_path / "third")
    assert (third.config.travel.emergency_kmh, "Mine" in third.roster) == (61.5, True)
    assert "travel.emergency_kmh" in run(tmp_path, rows(8), force=True).warnings[0]


def test_a_region_of_an_earlier_release_has_each_replaced_value_named(tmp_path):
    run(tmp_path, rows(8))
    (tmp_path / "town/fit.json").unlink()
    asked = {"region": tmp_path / "town"}
    said = str(run(tmp_path, rows(60), asked=asked, out=tmp_path / "b", stations=None))
    assert "Replaced travel.emergency_kmh: 45" in said
    assert "Replaced the roster" in said
