"""A program written against a release finds every name that it had."""

from tests.release import surface


def gone(release, kind, names):
    pinned = (release / f"{kind}.txt").read_text().splitlines()
    assert pinned
    return [name for name in pinned if name not in names]


def test_no_flag_setting_topic_field_or_python_name_has_gone(release, tmp_path):
    assert gone(release, "declared", surface.declared_names(tmp_path)) == []


def test_no_json_key_of_a_command_has_gone(release, tmp_path):
    assert gone(release, "printed", surface.printed_names(tmp_path)) == []


def test_no_route_metric_or_json_key_of_a_daemon_has_gone(release, stage, tmp_path):
    assert gone(release, "served", surface.served_names(stage, tmp_path)) == []
