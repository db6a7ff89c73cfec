"""The tables of a fit and of a search explain each key, and keep its name."""

import sideslip
from report_kit import Written
from sideslip._report.fit import fit_page
from sideslip._report.search import search_page, tables

STUDY = {
    "vehicle": "elmi_suv",
    "plant": "single_track",
    "duration": 3,
    "record_step": 0.01,
    "manoeuvre": {"type": "sine_with_dwell", "amplitude": "1 deg"},
}
STIFFNESS = "vehicle.cornering_stiffness_front"
EXPLAINED = f"{STIFFNESS}: {sideslip.Vehicle.model_fields['cornering_stiffness_front'].description}"


def notes(page):
    """The small print of the tables' cells, by their text."""
    return {cell.text: cell[0].text for cell in Written(page.html()).html.xpath("//td[div]")}


def test_a_search_explains_its_keys_in_the_unit_written():
    vary = {STIFFNESS: "80:120 kN/rad", "controller.q.0": "1:2"}
    found = sideslip.falsify(
        STUDY | {"controller": "lqr"},
        vary=vary,
        steering="20 deg",
        require="peak_sideslip < 10 deg",
        runs=4,
        workers=1,
    )
    shown = notes(search_page(found))
    assert shown["Vehicle cornering stiffness front [kN/rad]"] == EXPLAINED
    assert shown["Controller q 0"].startswith("controller.q.0: ")
    assert shown["Steering at 0.85 s [deg]"] == "steering at 0.85 s"
    assert [row[0] for row in tables(found)["Keys"][1][:2]] == list(vary)


def test_a_fit_explains_its_keys_also_those_of_one_log():
    run = sideslip.run(STUDY, {STIFFNESS: 50e3})
    steer, yaw_rate = (
        {name: {"time": run.time.tolist(), "value": run[name].tolist()}}
        for name in ("steer_driver", "yaw_rate")
    )
    drive = STUDY | {"manoeuvre": {"type": "straight"}, "signals": steer, "measured": yaw_rate}
    page = fit_page(sideslip.fit([drive, drive], free=[STIFFNESS, "signals.steer_driver.offset"]))
    shown = notes(page)
    assert shown["Vehicle cornering stiffness front [N/rad]"] == EXPLAINED
    offset = shown["Signals steer driver offset (log 2) [deg]"]
    assert offset.startswith("signals.steer_driver.offset (log 2): ")
    assert Written(page.html()).row("Yaw rate [deg/s]")[0] == "fitted, log 1"
