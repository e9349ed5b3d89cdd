from tests.support.manual import run_as_typed


def test_the_tutorial_runs_as_typed_in_an_empty_folder(tmp_path):
    output = run_as_typed("tutorial.md", tmp_path)
    assert "lookahead" in (tmp_path / "report.html").read_text()
    assert ", 0 rejected." in output
    assert "shadow mode" in output
    assert '"verdict"' in (tmp_path / "town/validation.json").read_text()
    sites = [(tmp_path / name / "sites.csv").read_text().count("\n") for name in ("town", "posts")]
    assert sites[1] == sites[0] + 1
    assert (tmp_path / "shifts/plan.html").exists()
