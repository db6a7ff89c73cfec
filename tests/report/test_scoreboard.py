"""The folders of a scoreboard hold no page of an earlier one."""

from sideslip._report.scoreboard import PAGE, _score_test
from sideslip._scenario.load import load_scenario


def test_scoring_without_pages_removes_the_earlier_page(tmp_path):
    scenarios = {"none": load_scenario({"vehicle": "elmi_suv", "plant": "single_track"})}
    for page in (True, False):
        _score_test("iso7401", "ideal", scenarios, tmp_path, page)
        assert (tmp_path / "none/assessment.json").exists()
        assert (tmp_path / PAGE).exists() == page
