import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.datafiles import DataFile, find_data_file, write_data_file
from relocd.errors import InputError

CLEAN = "id,name,lat,lon,cost\n007,Köln Süd,50.912,6.951,1250.5\n010,Hôpital,50.971,-7.043,2\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
RIGHT = (["007", "010"], ["Köln Süd", "Hôpital"], [[50.912, 6.951], [50.971, -7.043]], [1250.5, 2])


def table(folder, content, name="t.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return DataFile(folder / name, [])


def contents(read):
    found = read.ids(), read.texts("name"), read.places().tolist(), read.numbers("cost").tolist()
    assert read.problems == []
    return found


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "grouped thousands": EUROPEAN.replace("1250,5", "1.250,5"),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "capitals and long names": CLEAN.replace("id,name,lat,lon", "ID, Name ,Latitude,LNG"),
    "x and y": CLEAN.replace("lat,lon", "Y,X"),
    "title and empty rows": "Stations, north and south\n\nAs of,2026\n,,,,\n" + CLEAN + "\n,,,,\n",
    "header on every page": CLEAN.replace("010", CLEAN.split("\n")[0] + "\n010"),
    "ids kept as text": CLEAN.replace("007", '="007"').replace("010", "'010"),
    "typeset": CLEAN.replace("-7", "−7").replace("1250", "1\u202f250").replace("ö", "o\u0308"),
    "hemispheres": CLEAN.replace("-7.043", "7.043° W").replace("50.912", "N 50.912"),
    "gzipped": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, way):
    assert contents(table(tmp_path, SAVED[way])) == RIGHT


def test_a_workbook_keeps_the_zeros_that_its_format_shows(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("List")
    for row in (["Stations"], [], CLEAN.split("\n")[0].split(",")):
        sheet.append(row)
    sheet.append([7, "Köln Süd", 50.912, 6.951, 1250.5])
    sheet.append(["010", "Hôpital", 50.971, -7.043, 2.0])
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert contents(DataFile(tmp_path / "t.xlsx", [])) == RIGHT


def test_geojson_points_and_a_zipped_file_are_tables(tmp_path):
    features = [
        {
            "id": place,
            "properties": {"Name": name, "cost": cost},
            "geometry": {"type": "Point", "coordinates": at[::-1]},
        }
        for place, name, at, cost in zip(*RIGHT, strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    assert contents(table(tmp_path, text, "t.geojson")) == RIGHT
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("export.csv", CLEAN)
    assert contents(DataFile(tmp_path / "t.zip", [])) == RIGHT


@pytest.mark.parametrize(
    ("name", "page"), [("Подстанция Северная", "cp1251"), ("Łódź Śródmieście", "cp1250")]
)
def test_a_guessed_code_page_is_named_with_the_flag_that_settles_it(tmp_path, name, page):
    read = table(tmp_path, f"id,name\n1,{name}\n".encode(page))
    assert read.texts("name") == [name]
    assert "--encoding" in read.sheet.notes[0]
    assert DataFile(read.path, [], "latin-1").texts("name") == [name.encode(page).decode("latin-1")]


@pytest.mark.parametrize(
    "cells", ['"(37.75, -122.5)"', "POINT (-122.5 37.75)", '"1 Main St\n(37.75, -122.5)"']
)
def test_one_column_may_hold_both_coordinates(tmp_path, cells):
    assert table(tmp_path, f"id,where\n1,{cells}\n").places().tolist() == [[37.75, -122.5]]


def test_a_stray_byte_spoils_only_itself(tmp_path):
    read = table(tmp_path, "id,name\n1,Köln-Süd Fähre\n2,a".encode() + b"\xe9\0b")
    assert read.texts("name") == ["Köln-Süd Fähre", "a\ufffdb"]
    assert "stray bytes" in read.sheet.notes[0]


def test_minutes_and_seconds_are_read(tmp_path):
    read = table(tmp_path, "id;lat;lon\n1;37°45'36\"S;122° 30,6' E\n")
    assert read.places()[0] == pytest.approx([-37.76, 122.51])


@pytest.mark.parametrize(
    ("content", "right"),
    [
        ("id;lat;w\na;50,1;1.234\n", [1234]),
        ("id;lat;w\na;50,1;1,234\n", [1.234]),
        ('id,lat,w\na,50.1,"1,234"\n', [1234]),
        ("id,lat,w\na,50.1,1.234\n", [1.234]),
        ("id\tw\na\t1,234\nb\t2,5\n", [1.234, 2.5]),
        ("id\tw\na\t1,234\nb\t1,000,000\n", [1234, 1e6]),
    ],
)
def test_the_rest_of_the_file_settles_decimals_or_thousands(tmp_path, content, right):
    read = table(tmp_path, content)
    assert (read.numbers("w").tolist(), read.problems) == (right, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id\tlat\tlon\tw\na\t50\t8\t1,234\n", "row 2: `w` is '1,234', which may have decimals"),
        ("id,lat,lon,w\na,50,8,1_0\n", "row 2: `w` is '1_0', not a number"),
        ("id,lat,lon,w\na,50,8,inf\n", "not a number"),
        ("Title\n\nid,lat,lon,w\na,50,1,8,2,1\n", "row 4: it has more cells than the header"),
        ("id,x,y,w\na,465000,5540000,1\n", "projected, not degrees"),
        ("id,lat,lon,w\na,-122.4,37.7,1\n", "swapped"),
        ("id,lat,lon,w\na,8.1 E,50.1 N,1\n", "`lat` is '8.1 E', not a number"),
    ],
)
def test_what_could_be_misread_is_a_fault(tmp_path, content, cause):
    read = table(tmp_path, content)
    read.places(), read.numbers("w")
    assert cause in read.problems[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save as xlsx"),
        (b'id,name\n1,"North\n2,South\n', "line 2: a quote"),
        (b"id,name,Name\n1,a,b\n", "two columns `name`"),
        (b"id,title\n1,a\n", "no column `name`; its columns are 'id', 'title'"),
        (b'{"type": "Feature", "geometry": {"type": "Polygon"}}', "not a Point"),
        (b'{"rows": []}', "not a GeoJSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, content).texts("name")


def test_a_flood_of_one_fault_does_not_bury_another(tmp_path):
    read = table(tmp_path, "id,w\n" + "".join(f"{n},x{n}\n" for n in range(500)) + "0,1\n")
    read.numbers("w"), read.ids()
    assert len(read.problems) == 22
    assert "480 more" in read.problems[20]
    assert "used twice" in read.problems[21]


def test_a_default_fills_blanks_only(tmp_path):
    read = table(tmp_path, "id,open\na,\nb,NULL\nc,No\nd,TRUE\n")
    assert np.array_equal(read.numbers("open", 0, 1, np.nan), [np.nan, np.nan, 0, 1], True)
    assert read.problems == []


def test_a_table_is_found_in_any_format_but_never_chosen_from_two(tmp_path):
    assert find_data_file(tmp_path, "sites") is None
    for name in ("Sites.XLSX", "sites.txt", "sites-old.csv"):
        (tmp_path / name).touch()
    assert find_data_file(tmp_path, "sites").name == "Sites.XLSX"
    (tmp_path / "sites.csv").touch()
    with pytest.raises(InputError, match="keep one"):
        find_data_file(tmp_path, "sites")


@given(st.lists(st.text("=+-@'\",;a1é", min_size=1, max_size=6), min_size=1, max_size=5))
def test_written_text_reads_back_and_is_never_a_formula(tmp_path, names):
    write_data_file(tmp_path / "t.csv", {"name": names, "id": range(len(names))})
    assert DataFile(tmp_path / "t.csv", []).texts("name") == names
    lines = (tmp_path / "t.csv").read_text("utf-8").splitlines()
    assert not any(line.lstrip('"')[0] in "=+-@" for line in lines if line[:2] != '""')
