import numpy as np
import pytest
from pytest import approx
from scipy.signal import lsim

import sideslip
from control_kit import compare, riccati_gain, rms, scenario, wheels
from sideslip._control.models import Chassis, linear_model
from sideslip._control.synthesis.uncertainty import UNCERTAIN, RootLocus, root_locus, uncertainty
from sideslip._vehicle.parameters import load_vehicle

SPEED = 70 / 3.6
BOTH = ["jeong_lqr", "jeong_robust"]


@pytest.fixture(scope="module")
def chassis(tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    return lambda name: Chassis.of(load_vehicle({"base": name}, folder, "test"))


@pytest.fixture(scope="module")
def designs():
    return [sideslip.design("jeong/bus", {"controller.type": name}) for name in BOTH]


@pytest.fixture(scope="module")
def study(designs):
    return designs[0].robustness


def papers_model(c):
    """(6): A, and B for steer and yaw moment. Its I_xx is about the roll axis."""
    m, sway, v = c.sprung_mass + c.unsprung_mass, c.sprung_mass * c.roll_arm, SPEED
    l_f, l_r = c.cg_to_front, c.wheelbase - c.cg_to_front
    c_f, c_r = c.cornering_stiffness_front, c.cornering_stiffness_rear
    e = np.diag([m * v, c.yaw_inertia, 1, c.roll_inertia + sway * c.roll_arm])
    e[0, 3], e[3, 0] = -sway, -sway * v
    right = [
        [-(c_f + c_r), -m * v - (l_f * c_f - l_r * c_r) / v, 0, 0, c_f, 0],
        [-(l_f * c_f - l_r * c_r), -(l_f**2 * c_f + l_r**2 * c_r) / v, 0, 0, l_f * c_f, 1],
        [0, 0, 0, 1, 0, 0],
        [0, sway * v, sway * 9.81 - c.roll_stiffness, -c.roll_damping, 0, 0],
    ]
    return np.hsplit(np.linalg.solve(e, right), [4, 5])


def nudged(c, name, step):
    """The paper's model with one parameter a step up, and a step down."""
    return [papers_model(c._replace(**{name: getattr(c, name) + s})) for s in (step, -step)]


def test_the_model_is_the_papers(chassis, designs):
    a, *b = papers_model(chassis("jeong_bus"))
    assert approx(a) == designs[0].plant.A
    assert approx(np.hstack(b)) == designs[0].plant.B


@pytest.mark.parametrize(
    ("name", "poles"),
    [("jeong_bus", [-6.30, -1.85]), ("jeong_sedan", [-4.82 - 2.29j, -4.82 + 2.29j])],
)
def test_nominal_poles_of_the_bicycle(chassis, name, poles):
    found = np.linalg.eigvals(linear_model(chassis(name), SPEED, 2).a)
    assert np.sort_complex(found) == approx(poles, rel=0.005)


@pytest.mark.parametrize(
    ("name", "kmh", "share"),
    [("jeong_bus", 70, 0.029), ("jeong_bus", 100, 0.256), ("jeong_sedan", 70, 0)],
)
def test_share_of_unstable_draws(chassis, name, kmh, share):
    draws = linear_model(uncertainty(chassis(name)).draw(50_000), kmh / 3.6, 2)
    assert root_locus(draws).share_above() == approx(share, rel=0.08 if kmh == 70 else 0.025)


def test_standard_deviations_are_a_sixth_of_table_one(study):
    ranges = [3000, 0.2, 0.857, 2 * 120800, 2 * 197000, 2188, 14187]
    assert [deviation for _, deviation in study.parameters.values()] == approx(np.divide(ranges, 6))
    sedan = sideslip.design("jeong/sedan").robustness
    assert sedan.parameters["sprung_mass"][1] == approx(300 / 6)
    assert sedan.root_locus(controlled=False).area() < study.root_locus(controlled=False).area()


def test_measures_of_a_root_locus():
    locus = RootLocus(np.array([[-1, -3], [-1.01, -3], [-2 + 1j, -2 - 1j], [0.5, -3]]))
    assert (locus.worst, locus.share_above(), locus.share_above(-1.5)) == (0.5, 0.25, 0.75)
    assert locus.area() == 5 * 0.25**2


@pytest.mark.parametrize("controlled", [False, True])
def test_sensitivities_match_finite_differences(chassis, designs, study, controlled):
    found = study.sensitivities(controlled=controlled)
    gain = controlled * designs[0].gain
    out, back = (np.sin(2 * np.pi * np.clip(0.4 * (found.time - t), 0, 1)) for t in (0.5, 4))

    def states(a, steer, moment):
        system = (a - moment * gain, steer, np.eye(4), np.zeros((4, 1)))
        return lsim(system, np.radians(out - back), found.time)[1]

    for (name, (_, deviation)), exact in zip(study.parameters.items(), found.changes, strict=True):
        up, down = (states(*m) for m in nudged(chassis("jeong_bus"), name, 1e-4 * deviation))
        assert (up - down) / 2e-4 == approx(exact, abs=1e-6 * np.abs(exact).max())


def test_stiffnesses_and_centre_of_gravity_matter_most(study):
    ranking = study.sensitivities(controlled=False).ranking()
    assert set(list(ranking)[:3]) == set(UNCERTAIN[2:5])
    assert sum(ranking.values()) == approx(1)


def test_gains_solve_the_papers_riccati_equations(chassis, designs, study):
    bus = chassis("jeong_bus")
    a, _, b = papers_model(bus)
    q, r, _ = study.weights
    assert designs[0].gain == approx(riccati_gain(a, b, np.diag(q), r), rel=1e-5)  # (8)

    gain, (q, r, rho) = designs[1].gain, designs[1].robustness.weights
    weight, shares = np.diag(q), study.sensitivities().ranking()
    for name, (_, deviation) in study.parameters.items():
        up, down = (a - b * gain for a, _, b in nudged(bus, name, 1e-4 * deviation))
        a_cs = (up - down) / (2e-4 * deviation)  # (12)
        weight = weight + rho * shares[name] * deviation**2 * a_cs.T @ a_cs  # (14)
    assert gain == approx(riccati_gain(a, b, weight, r), rel=1e-5)  # (15)


def test_each_step_of_the_design_moves_the_worst_pole_left(designs, study):
    unsearched = sideslip.design("jeong/bus", {"controller.search": False})
    loci = [d.robustness.root_locus() for d in (designs[0], unsearched, designs[1])]
    worst = [locus.worst for locus in loci]
    assert study.root_locus(controlled=False).worst > 0 > worst[0] > worst[1] > worst[2]
    assert worst[2] < -1.5
    assert loci[0].area() > loci[1].area() > loci[2].area()
    assert np.linalg.norm(designs[1].gain) > np.linalg.norm(designs[0].gain)


@pytest.mark.parametrize("gain", [None, [0, 0, 0, 0]])
def test_model_matching_needs_no_moment_in_a_steady_turn_of_the_nominal_vehicle(gain):
    table = {"type": "jeong_lqr", "actuator": "yaw_moment"}
    source = scenario(table, "jeong_bus", "yaw_roll")
    run = sideslip.run(source, {"duration": 10, "controller.gain": gain})
    for name in ("yaw_rate", "sideslip"):
        assert run[name][-1] == approx(run[f"{name}_ref"][-1], rel=1e-4)
    assert abs(run["yaw_moment"][-1]) < 1e-4 * np.abs(run["yaw_moment"]).max()


def test_model_matching_follows_the_reference_more_closely_than_the_vehicle_alone():
    source = scenario({"type": "jeong_lqr", "actuator": "yaw_moment"}, "jeong_bus", "yaw_roll")
    matched = sideslip.run(source, {"controller.gain": [0, 0, 0, 0]})
    alone = sideslip.run(source, {"controller.type": "none"})
    error_alone = rms(alone["yaw_rate"] - matched["yaw_rate_ref"])
    assert matched.metrics["rms_tracking_error"] < error_alone / 1.5


def test_brakes_of_one_side_share_the_moment_by_axle_load():
    run = sideslip.run("jeong/sine_with_dwell")
    moment, force = run["yaw_moment_demand"], wheels(run, "brake_cmd") / 0.48
    front = (9.81 * 1.548 - run["ax"] * 1.2) / (9.81 * 4.489)  # (26)
    left, right = 2 / 2.03 * np.maximum(moment, 0), 2 / 2.03 * np.maximum(-moment, 0)
    assert min(left.max(), right.max()) > 1e4
    expected = np.array([front * left, front * right, (1 - front) * left, (1 - front) * right])
    assert force == approx(expected, abs=0.01 * force.max())


def test_load_cases_span_table_one(study):
    cases = study.load_cases()
    assert [cases[name]["mass"] for name in ("unloaded", "full")] == approx([6360, 9360])
    assert [cases[n]["cg_to_front"] for n in ("front", "rear")] == approx([2.513, 3.370], abs=1e-3)
    assert cases["rear"]["cg_to_rear"] == approx(1.119, abs=1e-3)
    assert all(study.worst_pole(vehicle) < 0 for vehicle in cases.values())


@pytest.mark.parametrize(("name", "case"), [("j_turn", "full"), ("lane_change", "rear")])
def test_the_scenarios_have_the_papers_load_cases(study, name, case):
    vehicle = sideslip.run(f"jeong/{name}", {"duration": 0.01}).scenario["vehicle"]
    expected = study.load_cases()[case]
    for key in (*UNCERTAIN[2:], "mass", "cg_height", "roll_stiffness_front", "roll_damping_rear"):
        assert vehicle[key] == approx(expected[key], rel=1e-5)


def test_a_ramp_steer_identifies_the_cornering_stiffness(study):
    def stiffness(*arguments, **keys):
        return np.array([fit.stiffness for fit in study.identify_stiffness(*arguments, **keys)])

    assert stiffness(slip=0.005) == approx([252000, 364000], rel=0.01)
    nominal = stiffness()
    assert all(stiffness(mu=0.6) < nominal)
    assert all(stiffness(study.loaded(1)) > nominal)
    assert list(stiffness(study.loaded(shift=1)) > nominal) == [False, True]


@pytest.mark.parametrize("name", ["j_turn", "lane_change", "sine_with_dwell"])
def test_both_lqrs_keep_the_loaded_bus_from_sliding(name):
    alone, *runs = compare(f"jeong/{name}", ["none", *BOTH])
    assert alone.metrics["peak_sideslip"] > np.radians(15)
    assert all(run.metrics["peak_sideslip"] < np.radians(10) for run in runs)


@pytest.mark.parametrize("name", ["j_turn", "sine_with_dwell"])
def test_the_robust_lqr_slides_less_if_the_reference_is_within_reach(name):
    # The paper's reference has no bound, and there the larger gain can follow it into a slide.
    conventional, robust = compare(f"jeong/{name}", BOTH, {"controller.grip_share": 0.85})
    assert robust.metrics["peak_sideslip"] < conventional.metrics["peak_sideslip"]
    assert robust.metrics["final_speed"] < conventional.metrics["final_speed"]
