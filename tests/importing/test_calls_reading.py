import csv
from datetime import datetime

import openpyxl
import pyproj
import pytest

from relocd.errors import InputError
from relocd.importing.calls.importer import import_calls
from relocd.importing.calls.request import CallsRequest
from relocd.importing.request import Request
from tests.importing.exports import STAMPS, files, rows, run, written
from tests.support.towns import write_csv


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("clean"), rows())
    return files(folder)


def dated(layout, table=None):
    return [r | {s: r[s] and r[s].strftime(layout) for s in STAMPS} for r in table or rows()]


def european(folder):
    with (folder / "e.csv").open("w", encoding="utf-16", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerows([["Einsätze 2026"], [], [title.upper() for title in rows()[0]]])
        for row in dated("%d.%m.%Y %H:%M:%S"):
            writer.writerow(
                str(c).replace(".", ",") if type(c) is float else c for c in row.values()
            )
    return folder / "e.csv"


def workbook(folder):
    book = openpyxl.Workbook()
    for row in (list(rows()[0]), *(list(row.values()) for row in rows())):
        book.active.append(row)
    book.save(folder / "e.xlsx")
    return folder / "e.xlsx"


SAVED = {
    "american": lambda _: dated("%m/%d/%Y %I:%M:%S %p"),
    "british": lambda _: dated("%d/%m/%Y %H:%M:%S"),
    "priority 1.0": lambda _: [row | {"Priority": float(row["Priority"])} for row in rows()],
    "newest first": lambda _: rows()[::-1],
    "date apart": lambda _: [
        {"Call Date": f"{a['Received']:%d-%b-%Y}", "Response Time": "00:07:10"} | b
        for a, b in zip(rows(), dated("%H:%M:%S"), strict=True)
    ],
    "european": european,
    "workbook": workbook,
}


@pytest.mark.parametrize("way", SAVED)
def test_an_export_gives_the_same_region_however_it_was_saved(tmp_path, clean, way):
    run(tmp_path, SAVED[way](tmp_path))
    assert files(tmp_path) == clean


def test_an_export_may_come_in_several_files(tmp_path, clean):
    run(tmp_path, rows(8))
    halves = tmp_path / "a.csv", tmp_path / "b.csv"
    write_csv(halves[0], rows()[100:])
    write_csv(halves[1], rows()[:110])
    lists = {"stations": tmp_path / "stations.csv", "hospitals": tmp_path / "clinics.csv"}
    request = Request(tmp_path / "town", force=True, timezone="Europe/Berlin", **lists)
    assert import_calls(CallsRequest(halves), request).facts["dropped"] == {
        "repeats an earlier row": 10
    }
    assert files(tmp_path) == clean


def projected():
    convert = pyproj.Transformer.from_crs(4326, 25832).transform
    places = (convert(row["Latitude"], row["Longitude"]) for row in rows(8))
    return [r | {"Longitude": x, "Latitude": y} for r, (x, y) in zip(rows(8), places, strict=True)]


def renamed(**names):
    return [{names.get(key, key): value for key, value in row.items()} for row in rows(8)]


@pytest.mark.parametrize(
    ("table", "flag", "settled"),
    [
        (dated("%d/%m/%Y %H:%M:%S", rows(8)), "--dates", {"asked": {"dates": "day-first"}}),
        (dated("%y/%m/%d %H:%M:%S", rows(30)), "--dates", {"asked": {"dates": "year-first"}}),
        (projected(), "--crs", {"crs": "EPSG:25832"}),
        (renamed(Latitude="lng", Longitude="lat"), "--swap calls", {"swap": ("calls",)}),
        (renamed(Received="T0"), "--column received", {"asked": {"columns": ("received=T0",)}}),
        (
            renamed(Unit="First Unit", Address="Last Unit"),
            "--column unit",
            {"asked": {"columns": ("unit=first unit",)}},
        ),
    ],
    ids=["day or month", "short year", "projected", "swapped", "unknown name", "two names"],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, clean, table, flag, settled):
    with pytest.raises(InputError, match=flag):
        run(tmp_path, table)
    assert not (tmp_path / "town").exists()
    run(tmp_path, table, **settled)
    assert clean["town/calls.csv"].startswith(files(tmp_path)["town/calls.csv"])


def test_the_time_zone_is_never_guessed_and_a_wrong_flag_is_noticed(tmp_path):
    with pytest.raises(InputError, match="--timezone"):
        run(tmp_path, rows(8), timezone=None)
    with pytest.raises(InputError, match="cannot be month-first"):
        run(tmp_path, dated("%d/%m/%Y %H:%M:%S"), asked={"dates": "month-first"})
    with pytest.raises(InputError, match="km from the stations; is --crs right"):
        run(tmp_path, projected(), crs="EPSG:25833")


def test_every_dropped_row_is_listed_with_its_cause(tmp_path):
    table = rows(40)
    table[0]["Received"] = "yesterday"
    table[1]["Latitude"] = ""
    table[2] |= {"Latitude": 0, "Longitude": 0}
    table[3]["Longitude"] = 12
    table[4]["Complaint"] = "drill"
    table[5]["At Hospital"] = table[5]["Dispatched"]
    table.append(table[6])
    facts = run(tmp_path, table, asked={"only": ("complaint=Chest Pain",)}).facts
    assert [(row["row"], row["cause"]) for row in written(tmp_path, "dropped.csv")] == [
        ("2", "no readable time of the call"),
        ("3", "no readable place"),
        ("4", "place is 0, 0"),
        ("5", "far outside the region"),
        ("6", "not selected by --only"),
        ("42", "repeats an earlier row"),
    ]
    assert (facts["rows"], facts["kept"], facts["calls"]) == (41, 35, 35)
    assert facts["stamps_ignored"] == {"at_hospital": 1}


@pytest.mark.parametrize(
    ("day", "clocks", "received", "on_scene_s"),
    [
        ("10-25", ("02:40", "02:41", "02:42", "02:50", "02:10"), "00:40", 1200),
        ("10-25", ("02:40", "02:41", "02:42", "02:50", "03:10"), "01:40", 1200),
        ("03-29", ("01:40", "01:41", "01:42", "01:50", "03:10"), "00:40", 1200),
    ],
)
def test_durations_hold_across_a_clock_change(tmp_path, day, clocks, received, on_scene_s):
    table = rows(8)
    stamps = (datetime.fromisoformat(f"2026-{day} {clock}") for clock in clocks)
    table[3] |= dict(zip((*STAMPS[:4], "Clear"), stamps, strict=True))
    run(tmp_path, table)
    call = written(tmp_path, "calls.csv")[-1]
    assert (call["time"], int(call["on_scene_s"])) == (f"2026-{day}T{received}:00Z", on_scene_s)


def test_priorities_that_run_the_other_way_are_not_taken_at_their_word(tmp_path):
    table = [row | {"Priority": 3} for row in rows()]
    for row in table[::2]:
        row["Priority"], row["On Scene"] = 2, row["Left Scene"]
    assert "--priorities" in run(tmp_path, table).warnings[0]
    assert "priority" not in written(tmp_path, "calls.csv")[0]
    run(tmp_path, table, asked={"priorities": "3+E,2"}, force=True)
    assert [call["priority"] for call in written(tmp_path, "calls.csv")[:2]] == ["2", "1"]


def test_nothing_is_overwritten_unasked_and_an_input_never(tmp_path):
    run(tmp_path, rows(8))
    (tmp_path / "town/notes.md").write_text("mine")
    before = files(tmp_path)
    with pytest.raises(InputError, match="--force"):
        run(tmp_path, rows(20))
    with pytest.raises(InputError, match="is an input"):
        run(tmp_path, tmp_path / "town/calls.csv", force=True)
    with pytest.raises(InputError, match="is an input"):
        run(tmp_path, rows(8), asked={"region": tmp_path / "town"}, force=True)
    with pytest.raises(InputError, match="no row can be used"):
        run(tmp_path, rows(20), asked={"only": ("Unit=none",)}, force=True)
    assert files(tmp_path) == before
    run(tmp_path, rows(20), asked={"hold_out": 0}, force=True)
    assert files(tmp_path)["town/notes.md"] == "mine"
    assert "town/held-out/calls.csv" not in files(tmp_path)
