"""Each command's result, against derivations and against what the tool prints."""

import html
import json
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mfql


def printed(*arguments):
    return json.loads(subprocess.check_output([sys.executable, "-m", "mfql", *arguments, "--json"]))


def test_the_epidemic_settles_where_going_out_and_staying_home_tie(epidemic):
    # An infection costs (1 - 0.5) / (1 - 0.95 * 0.7) more than staying home, and is worth 0.5 / 0.95 in expectation.
    risk = 0.5 / 0.95 / (0.5 / (1 - 0.95 * 0.7))
    assert epidemic.game.statistics["prevalence"] == pytest.approx((risk - 0.01) / 0.81)
    assert list(epidemic.states["health"]) == ["susceptible", "infected"]
    assert epidemic.game.toll is None and epidemic.control.toll.shape == (2,)
    assert epidemic.price_of_anarchy == epidemic.game.social_cost / epidemic.control.social_cost
    with pytest.raises(AttributeError, match="only for game and control"):
        epidemic.control_game


@pytest.mark.parametrize("options", [{}, {"horizon": 3}])
def test_arrays_are_those_of_the_json_bit_for_bit(options, folder):
    (folder / "ring.toml").write_text("""
        discount = 0.8
        cost = "x / 7 + a * load[x, a] + (1 - a) / 3"
        states.x = [0, 1, 2]
        actions.a = [0, 1]
        population.load = { mean = "1", by = ["x", "a"] }
        transitions = [{ to = { x = "mod(x + a + 1, 3)" }, probability = 0.7 }]
    """)
    answer = mfql.solve("ring.toml", **options)
    assert answer.control.pair_toll.shape == answer.control.entries["load"].shape == answer.control.policy.shape
    document = printed("solve", "ring.toml", *(f"--{key}={value}" for key, value in options.items()))
    for variable, values in document["states"].items():
        assert_array_equal(answer.states[variable], values)
    for result, members in zip(answer.results, document["results"], strict=True):
        for field in ("distribution", "policy", "value", "toll"):
            assert_array_equal(getattr(result, field), members.get(field))
        assert_array_equal(result.pair_toll, members.get("pairToll"))
        for named in ("statistics", "entries"):
            assert getattr(result, named).keys() == members.get(named, {}).keys()
            for key, values in getattr(result, named).items():
                assert_array_equal(values, members[named][key])


def test_a_frame_has_a_row_for_each_goal_time_and_state():
    answer = mfql.solve("beach-bar", horizon=3)
    frame = answer.to_frame().set_index(["goal", "t", "x"])
    assert len(frame) == 2 * 4 * 4
    row = frame.loc["control", 2, 1.0]
    assert row["distribution"] == answer.control.distribution[2, 1]
    assert row["a"] == pytest.approx(answer.control.policy[2, 1, 2] - answer.control.policy[2, 1, 0])


def test_labels_get_a_column_each_and_the_repr_is_a_table(epidemic):
    assert_array_equal(epidemic.game.to_frame()["choice=stay_home"], epidemic.game.policy[:, 1])
    lines = repr(epidemic).splitlines()
    assert lines[0] == "Epidemic: 2 states, 2 actions"
    assert [line.split()[:2] for line in lines[1:3]] == [["game", "control"], ["prevalence", "0.423002"]]


@pytest.mark.filterwarnings("ignore:.*far from a solution")
def test_a_report_is_drawn_on_demand_and_equals_the_saved_one(folder):
    answer = mfql.learn("epidemic", goal="game", episodes=50, runs=2, out="saved")
    assert [run.seed for run in answer.game.runs] == [1, 2]
    assert answer.game.intervals["prevalence"].shape == (2,)
    page = pickle.loads(pickle.dumps(answer)).report("again").read_text(encoding="utf-8")
    assert page.count("<img") == (folder / "saved/report.html").read_text(encoding="utf-8").count("<img") > 0
    for figure in (folder / "saved/figures").glob("*.csv"):
        assert (folder / "again/figures" / figure.name).read_bytes() == figure.read_bytes()

    before = {file: file.stat().st_mtime_ns for file in (folder / "saved").rglob("*")}
    loaded = mfql.load("saved")
    assert_array_equal(loaded.game.runs[1].policy, answer.game.runs[1].policy)
    inline = loaded._repr_html_()
    assert inline.startswith("<iframe") and inline.count("<") == 2 and "<img" in html.unescape(inline)
    assert before == {file: file.stat().st_mtime_ns for file in (folder / "saved").rglob("*")}


def test_a_sweep_has_rows_and_names_a_failed_cell(roads):
    roads["parameters"], roads["transitions"][0]["probability"] = {"may_move": 1}, "may_move"
    with pytest.warns(mfql.MfqlWarning, match=r"Cell 1 .* failed: model\['transitions'\]\[0\]\['probability'\]"):
        sweep = mfql.sweep(roads, vary={"may_move": np.array([0.9, -2])}, solve=True, out="grid", no_report=True)
    frame = sweep.to_frame()
    assert list(frame["status"]) == ["done", "done", "failed", "failed"]
    assert_allclose(frame["driving"], [0.5, 0.25, np.nan, np.nan])
    assert "may_move" in repr(sweep) and "may_move" in sweep._repr_html_()
    with pytest.warns(mfql.MfqlWarning):
        assert mfql.load("grid").rows[:2] == sweep.rows[:2]


@pytest.mark.filterwarnings("ignore:.*far from a solution")
def test_a_sweep_varies_settings_in_snake_case():
    sweep = mfql.sweep("epidemic", vary={"omega_mu": [0.6]}, seeds=range(1, 3), goal="game", episodes=2)
    assert [list(row.values.values()) for row in sweep.rows] == [[0.6, 1], [0.6, 2]]


def test_verify_returns_what_is_broken(roads):
    roads["transitions"][0]["probability"] = "2 * driving"
    verification = mfql.verify(roads, cases=20)
    failed = next(finding for finding in verification.findings if finding.verdict == "failed")
    assert verification.broken and failed.counterexample.populations[0, 1] > 0.5
    assert "failed" in set(verification.to_frame()["verdict"]) and "broken" in repr(verification)


def test_certify_scores_an_array(roads):
    # Everybody takes the train. One who drives alone saves 45 minutes a day from the day of arrival on the road.
    saving = 45 / (1 - 0.9) * (0.9 * 0.9) / (1 - 0.9 * 0.1)
    assert mfql.certify(roads, policy=[[1, 0], [1, 0]]).exploitability == pytest.approx(saving)
    with pytest.raises(mfql.ModelError, match=r"^policy, row 2 .* sum to 2"):
        mfql.certify(roads, policy=np.array([[1, 0], [1, 1]]))


def test_certify_takes_a_result_with_its_goal(epidemic):
    certified = mfql.certify("epidemic", policy=epidemic.control)
    assert certified.goal == "control" and certified.optimality_gap < 1e-8 < certified.exploitability


def test_independent_agents_scatter_as_a_binomial_does(roads):
    simulation = mfql.simulate(roads, agents=100, policy=np.full((2, 2), 0.5), runs=4)
    assert simulation.game.mean_field.statistics["driving"] == pytest.approx(0.5)
    # 2,000 nearly independent steps give the deviation to 1.6%.
    assert simulation.game.errors.statistics["driving"] == pytest.approx(np.sqrt(0.25 / 100), rel=0.08)
    assert list(simulation.to_frame()["figure"]) == ["driving", "social_cost"]


def test_a_simulation_with_a_horizon_has_a_time_axis_and_a_report():
    simulation = mfql.simulate("beach-bar", agents=10, goal="game", runs=3, out="ten")
    assert simulation.game.intervals["position"].shape == (3, 2)
    assert len(simulation.to_frame()) == 3 + 1 and "10 agents" in repr(simulation)
    assert "Sample paths" in simulation._repr_html_()


def test_a_missed_tolerance_warns_at_the_callers_line_and_still_answers():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = mfql.solve("epidemic", goal="game", method="fictitious-play", horizon=5, iterations=2)
    assert answer.game.stop_reason == "budget"
    assert [(warning.category, warning.filename) for warning in caught] == [(mfql.MfqlWarning, __file__)]


@pytest.mark.parametrize("call, message", [
    (lambda: mfql.solve("epidemik"), "no file or built-in model 'epidemik'.*epidemic"),
    (lambda: mfql.solve("--help"), "no file or built-in model '--help'"),
    (lambda: mfql.solve("epidemic", tolerence=1), "no option '--tolerence'.*--tolerance"),
    (lambda: mfql.solve("epidemic", parameters={"contagion": np.nan}), "contagion needs a finite number"),
    (lambda: mfql.solve(3), "built-in name, a path"),
    (lambda: mfql.load("nowhere"), "no folder nowhere"),
])
def test_bad_input_raises_the_tools_message(call, message):
    with pytest.raises(mfql.ModelError, match=message):
        call()
