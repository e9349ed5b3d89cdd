from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.datafiles import DataFile

BERLIN = ZoneInfo("Europe/Berlin")


def read(folder, *texts):
    (folder / "t.tsv").write_text("id\ttime\n" + "".join(f"a\t{text}\n" for text in texts), "utf-8")
    table = DataFile(folder / "t.tsv", [])
    instants = table.times("time", BERLIN).tolist()
    return [f"{datetime.fromtimestamp(s, UTC):%Y-%m-%d %H:%M}" for s in instants], table.problems


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T20:05:00Z",
        "2026-03-14T15:05:00.250-05:00",
        "2026-03-14 21:05",
        "2026/3/14 21:05:00 CET",
        "2026-03-14 21:05:00+01",
        "14.03.2026 21:05",
        "14/03/26, 21.05",
        "3/14/2026 9:05:00 PM",
        "03/14/2026 9:05\u202fp.m.",
        "14-MAR-26 21:05",
        "14MAR2026:21:05:00",
        "Saturday, March 14, 2026 9:05 PM",
        "2026 Mar 14 09:05:00 PM",
        "20260314210500",
        "20260314T2105",
        "46095.878472",
        "1773518700",
        "1773518700000",
    ],
)
def test_every_spelling_gives_the_same_instant(tmp_path, text):
    assert read(tmp_path, text) == (["2026-03-14 20:05"], [])


@given(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1), timezones=st.just(UTC)))  # noqa: DTZ001
def test_twelve_hour_times_agree_with_the_standard_library(tmp_path, instant):
    text = f"{instant.astimezone(BERLIN):%m/%d/%Y %I:%M:%S %p %z}"
    found, problems = read(tmp_path, text, "12/31/2020 1:00")
    assert (found[0], problems) == (f"{instant:%Y-%m-%d %H:%M}", [])


def test_one_date_settles_the_order_for_all(tmp_path):
    assert read(tmp_path, "1/2/2026 12:00", "13/2/2026 12:00")[0][0] == "2026-02-01 11:00"
    assert read(tmp_path, "1/2/2026 12:00", "1/13/2026 12:00")[0][0] == "2026-01-02 11:00"


def test_a_sorted_file_shows_the_hour_that_the_clocks_repeat(tmp_path):
    clocks = ("01:50", "02:10", "02:50", "02:20", "03:05")
    found, problems = read(tmp_path, *(f"2026-10-25 {clock}" for clock in clocks))
    assert [text[11:] for text in found] == ["23:50", "00:10", "00:50", "01:20", "02:05"]
    assert problems == []


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["1/2/2026 12:00"], "the day or the month first"),
        (["13/2/2026 12:00", "2/13/2026 12:00"], "some dates have the day first"),
        (["26/03/14 12:00", "26/03/15 12:00"], "two digits"),
        ([f"26/{m}/{d:02} 12:00" for m in range(1, 13) for d in range(1, 29)], "two digits"),
        (["2026-10-25 02:30"], "repeat that hour"),
        (["2026-03-29 02:30"], "skip that hour"),
        (["2026-02-30 12:00"], "not a date with a time"),
        (["2026-03-14 12:00 CST"], "not a date with a time"),
        (["2026-03-14 13:00 PM"], "not a date with a time"),
        (["2026-03-14"], "not a date with a time"),
    ],
)
def test_a_time_in_doubt_is_never_guessed(tmp_path, texts, cause):
    assert cause in read(tmp_path, *texts)[1][0]
