import math
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from relocd.errors import InputError
from relocd.importing.fitting.demand import call_rates, profiles_of
from relocd.importing.grid import MOST_CELLS, Grid
from relocd.importing.report import Report
from relocd.region.geo import apart_km
from relocd.region.load import load_region
from tests.importing.exports import S_PER_KM, START_S, files, rows, run, written
from tests.support.towns import at, write_strip


def test_the_fit_recovers_the_truth(tmp_path):
    facts = run(tmp_path, rows()).facts
    region = load_region(tmp_path / "town")
    travel, load = region.config.travel, region.config.workload
    assert 3600 * travel.detour / travel.emergency_kmh == pytest.approx(S_PER_KM, rel=0.01)
    assert load.dispatch_delay_s == pytest.approx(40 + 50 + START_S, abs=1)
    assert (load.calls_per_day, load.transport_share) == pytest.approx((12, 0.75), rel=0.02)
    for law, mean_s in ((load.on_scene, 900), (load.handover, 1500)):
        assert law.scale_s * math.gamma(1 + 1 / law.shape) == pytest.approx(mean_s, abs=2)
    assert region.config.priorities[1].share == pytest.approx(2 / 3, abs=0.01)
    assert (region.sites.ids, region.hospitals.names) == (("01", "02"), ("=General",))
    assert region.demand.weight.sum() == facts["fitted_calls"] == 180
    assert facts["drive_error_s"]["calibrated"] <= 1 < facts["drive_error_s"]["uncalibrated"]


def test_a_target_for_the_response_leaves_r1_for_the_drive(tmp_path):
    with pytest.raises(InputError, match="the delay alone is 150 s"):
        run(tmp_path, rows(), target_s=120)
    run(tmp_path, rows(), target_s=400, r2_s=300)
    standards = load_region(tmp_path / "town").standards
    assert (standards.r1_s, standards.r2_s) == (250, 300)
    run(tmp_path, rows(), target_s=400, force=True)
    assert load_region(tmp_path / "town").standards.r2_s == 2 * 400 - 150


def test_the_region_knows_nothing_of_the_held_out_calls(tmp_path):
    changed = rows()[:180] + rows(seed=2)[180:]
    for row in changed[180:]:
        row["Priority"], row["On Scene"] = 1, row["Left Scene"] or row["Clear"]
    run(tmp_path / "a", rows())
    assert run(tmp_path / "b", changed, asked={"priorities": "1,2"}).facts["drive_error_s"][
        "calibrated"
    ] == pytest.approx(900, abs=2)
    first, second = files(tmp_path / "a"), files(tmp_path / "b")
    differ = {name.rpartition("/")[2] for name in first if first[name] != second[name]}
    assert differ == {"calls.csv", "events.jsonl", "validation.json"}
    assert (
        written(tmp_path / "a", "held-out/calls.csv") == written(tmp_path / "a", "calls.csv")[180:]
    )


def test_the_call_file_has_each_call_s_own_durations_and_nothing_private(tmp_path):
    run(tmp_path, rows(8))
    calls = written(tmp_path, "calls.csv")
    brief = [[c[key] for key in ("id", "time", "transport", "handover_s")] for c in calls[2:4]]
    assert brief == [
        ["00002", "2026-03-02T03:00:00Z", "1", "1500"],
        ["00003", "2026-03-02T05:00:00Z", "0", ""],
    ]
    everything = "".join(path.read_text("utf-8") for path in (tmp_path / "town").rglob("*.*"))
    assert "Secret" not in everything
    assert "chest" not in everything


def test_roads_are_calibrated_and_the_user_s_roster_is_kept(tmp_path):
    base = write_strip(tmp_path / "base", units=[{"id": "Mine", "home": "A"}])
    renamed = [row | {"Unit": "x" + row["Unit"]} for row in rows()]
    for row in renamed:
        row["Start Lat"], row["Start Lon"] = at(0 if row["Unit"] == "xM1" else 8).values()
    asked = {"region": base, "columns": ("from_lat=Start Lat", "from_lon=start lon")}
    run(tmp_path, renamed, asked=asked, stations=None, hospitals=None, timezone=None)
    region = load_region(tmp_path / "town")
    # The strip's roads take 60 s for a km.
    assert np.median(region.week.speed) == pytest.approx(60 / S_PER_KM, rel=0.1)
    assert (list(region.roster), region.sites.ids) == (["Mine"], tuple("ABCD"))
    assert (region.standards.r1_s, region.site_to_demand_s.shape[0]) == (150, 4)


def test_a_unit_that_no_list_names_starts_where_most_of_its_calls_are(tmp_path):
    renamed = [row | {"Unit": "x" + row["Unit"]} for row in rows()]
    assert run(tmp_path, renamed).facts["calibration"]["start_s"] == pytest.approx(START_S, abs=1)


def test_times_and_places_alone_make_a_region(tmp_path):
    bare = [{"time": r["Received"], "y": r["Latitude"], "x": r["Longitude"]} for r in rows()]
    report = run(tmp_path, bare, stations=None, hospitals=None)
    assert "not calibrated" in report.warnings[0]
    assert all(site["source"].startswith("proposed") for site in written(tmp_path, "sites.csv"))
    assert list(written(tmp_path, "calls.csv")[0]) == ["id", "time", "lat", "lon"]
    assert not (tmp_path / "town/events.jsonl").exists()


def test_rates_follow_the_local_hour_and_skip_a_gap_in_the_log():
    random = np.random.default_rng(1)
    hours = np.array([hour for hour in range(24 * 140) if not 24 * 35 <= hour < 24 * 105])
    calls = np.repeat(hours, random.poisson(np.where(hours % 24 < 12, 2, 6)))
    # Tokyo's Monday 5 January 2026, 00:00.
    received = np.sort(1767538800 + 3600 * (calls + random.random(len(calls))))
    per_day, rates = call_rates(received, ZoneInfo("Asia/Tokyo"), Report())
    assert per_day == pytest.approx(96, rel=0.03)
    assert rates.reshape(14, 12).mean(axis=1) == pytest.approx([0.5, 1.5] * 7, rel=0.12)


def test_periods_get_their_own_demand_only_if_it_moves():
    random = np.random.default_rng(1)
    hours, east = random.integers(0, 168, 4000), random.random(4000) < 0.5
    at_night = (hours % 24 < 7) | (hours % 24 >= 19)

    def fitted(is_east):
        return profiles_of(
            Grid.over(np.column_stack([np.full(4000, 50), 8 + 0.1 * is_east])), hours
        )

    assert list(fitted(east)[0]) == ["weight"]
    profiles, columns = fitted(at_night)
    assert profiles[columns[3]][1] > 100 * profiles[columns[3]][0]
    assert profiles[columns[12]][0] > 100 * profiles[columns[12]][1]


def test_the_grid_stays_small_and_close_to_the_calls_across_the_date_line():
    places = np.random.default_rng(1).normal((-17, 180), 0.2, (20_000, 2))
    places[:, 1] = (places[:, 1] + 180) % 360 - 180
    grid = Grid.over(places)
    assert MOST_CELLS / 2 < len(grid.centres) <= MOST_CELLS
    assert apart_km(places, grid.centres[grid.cell]).max() < 0.72 * grid.side_km
