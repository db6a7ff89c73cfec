"""Each shape of sweep gets the figure that suits it. The tables are filled by formula."""

import math

import numpy as np
import pytest

import sideslip
from report_kit import Contents
from sideslip._report.figures import stacked, svg
from sideslip._scenario.load import load_scenario
from sideslip._study.sweep.matrix import RunMatrix
from sideslip._study.sweep.worker import Outcome
from sweep_kit import SCENARIO

LABEL = "Peak sideslip [deg]"
CONTROLLERS = {"controller.type": ["none", "lqr"]}
MU = {"road.mu": "uniform(0.5, 1)"}


def degrees(cells):
    scale = 10 if cells.get("controller.type") == "none" else 1
    return scale * (cells.get("manoeuvre.speed", 2) + cells.get("road.mu", 0))


@pytest.fixture
def shown(tmp_path):
    def shown(failed=(), plot=(), **axes):
        matrix = RunMatrix(load_scenario(SCENARIO), axes, {})
        table = sideslip.Sweep("test", matrix, None, False)
        for row, point in enumerate(matrix):
            metrics = {"spun": row % 4 == 0, "peak_sideslip": math.radians(degrees(point.cells))}
            metrics["peak_brake_cmd"] = 0.0
            outcome = Outcome("ok", metrics=metrics, units={"peak_sideslip": "rad"})
            table._record(
                row, point.cells, Outcome("lost", "<b>") if row in failed else outcome, ""
            )
        contents = Contents(table, tmp_path / "report.html", plot=plot)
        for made in contents.figures:
            narrow = stacked(made)
            svg(narrow)
            assert len(narrow.legends) == len(made.legends)
            assert all(ax.get_position().width > 0.3 for ax in narrow.axes if ax.get_subplotspec())
        return contents

    return shown


def test_one_key_gives_a_line_for_each_controller_in_the_unit_written(shown):
    ax = shown(grid=CONTROLLERS | {"manoeuvre.speed": "36:36:108 km/h"}).axes(LABEL)[0]
    assert ax.get_xlabel() == "Manoeuvre speed [km/h]"
    expected = [[[36, 72, 108], [100, 200, 300]], [[36, 72, 108], [10, 20, 30]]]
    assert [line.get_data() for line in ax.lines] == pytest.approx(np.array(expected))


def test_it_opens_with_the_answer_and_shows_no_paths_or_rows_of_zeros(shown, tmp_path):
    own = f"{tmp_path}/mine/damper.py:Damper"
    contents = shown(grid={"controller.type": [own, "none"], "road.mu": [0.5, 1]})
    assert contents.html.find_class("answer")[0].text == (
        "Of 4 runs, 1 spun and 0 failed to run. Peak sideslip ranges from 2.5 to 30 deg, "
        "and is largest in run 4 (none, Road friction = 1)."
    )
    assert contents.html.xpath("//dd/text()") == ["mine/damper.py:Damper, none", "0.5, 1"]
    assert str(tmp_path) not in contents.html.text_content()
    assert not any("brake" in row[0] for row in contents.rows)


def test_two_keys_give_a_heat_map_with_a_gap_for_a_failed_run(shown):
    contents = shown(failed=[5], grid={"road.mu": "0.25:0.25:1", "manoeuvre.speed": "10:10:50"})
    cells = contents.axes("Road friction")[0].collections[0].get_array()
    expected = np.add.outer([0.25, 0.5, 0.75, 1], [10, 20, 30, 40, 50])
    expected[1, 0] = math.nan
    assert cells.filled(math.nan) == pytest.approx(expected, nan_ok=True)
    assert contents.html.find_class("notice")[0].text == "Run 6 failed: <b>"


def test_samples_give_a_histogram_and_a_scatter(shown):
    contents = shown(failed=[0], random=MU, samples=50)
    assert sum(bar.get_height() for bar in contents.axes("runs")[0].patches) == 49
    mu, peak = contents.axes(LABEL)[0].lines[0].get_data()
    assert peak[1:] == pytest.approx(mu[1:] + 2)


def test_samples_of_several_controllers_are_kept_apart(shown):
    contents = shown(grid=CONTROLLERS, random=MU, samples=20)
    none, lqr = contents.axes("samples [%]")[0].lines
    assert none.get_xdata() == pytest.approx(10 * lqr.get_xdata())
    assert lqr.get_ydata() == pytest.approx(np.arange(0, 101, 5))
    assert contents.row(LABEL)[:2] == ["none", f"{none.get_xdata()[1:].mean():.3g}"]
    assert contents.row("Spun (sideslip past 30 deg) [share of runs]")[:2] == ["none", "0.25"]


def test_cases_give_bars_and_are_spelt_out(shown):
    contents = shown(cases={"$dry": {"road.mu": 1}, "wet": {"road.mu": 0.5}}, plot=["spun"])
    assert [bar.get_width() for bar in contents.figures[0].axes[0].patches] == [1, 0]
    assert contents.row("wet") == ["Road friction = 0.5"]


@pytest.mark.parametrize(
    "axes",
    [
        {"grid": {"road.mu": [1]}},
        {"grid": CONTROLLERS, "random": MU, "samples": 2, "failed": [0, 1]},
        {"grid": {"a": "1:4", "b": "1:4", "c": "1:4", "d": "1:4"}},
        {"grid": {"a": list("abcde")}, "samples": 3, "failed": [0, 1, 2]},
    ],
)
def test_odd_shapes_are_drawn_too(shown, axes):
    assert shown(**axes).figures


def test_without_any_result_the_errors_remain_and_a_misspelt_metric_is_refused(shown):
    contents = shown(grid=CONTROLLERS, failed=[0, 1])
    assert not contents.figures and contents.row("2") == ["lqr", "failed"]
    with pytest.raises(sideslip.InputError, match="Did you mean 'spun'"):
        shown(grid=CONTROLLERS, plot=["spin"])
