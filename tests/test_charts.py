from xml.etree import ElementTree

import pytest

from relocd.charts import Axis, Series, draw_chart


def test_points_are_scaled_to_the_axes_and_names_stay_text():
    line = Series("<b>\u202e", [(0, 0), (5, 0.5), (10, 1)], "#000")
    chart = ElementTree.fromstring(draw_chart("A & B", Axis(0, 10), Axis(0, 1), [line]))
    assert chart.find("{*}polyline").get("points") == "56.0,352.0 418.0,202.0 780.0,52.0"
    assert {"A & B", "<b> "} <= {text.text for text in chart.findall("{*}text")}


@pytest.mark.parametrize(
    ("low", "high", "ticks"),
    [(23, 35, [24, 26, 28, 30, 32, 34]), (3, 3, [3]), (0, 500, range(0, 501, 50))],
)
def test_ticks_are_round_numbers(low, high, ticks):
    assert Axis(low, high).labelled() == pytest.approx(list(ticks))


def test_bars_stand_side_by_side_on_zero_and_skip_what_is_unknown():
    up = Series("", [(0, 1), (1, float("nan"))], "#111", "bars")
    down = Series("", [(0, -1)], "#222", "bars")
    chart = ElementTree.fromstring(draw_chart("", Axis.of_names("ab"), Axis(-1, 1), [up, down]))
    boxes = [[float(box.get(key)) for key in ("x", "y", "height")] for box in chart[-2:]]
    assert boxes == [[189, 52, 150], [237, 202, 150]]
    assert {"a", "b"} <= {text.text for text in chart.findall("{*}text")}


def test_a_step_holds_until_the_next_and_a_band_surrounds_its_interval():
    line = Series("", [(0, 0), (1, 1)], "#000", "steps", band=[(0, 0, 0.5), (1, 0.5, 1)])
    chart = ElementTree.fromstring(draw_chart("", Axis(0, 1), Axis(0, 1), [line]))
    assert chart.find("{*}polyline").get("points") == "56.0,352.0 780.0,352.0 780.0,52.0"
    assert chart.find("{*}polygon").get("points") == "56.0,352.0 780.0,202.0 780.0,52.0 56.0,202.0"
