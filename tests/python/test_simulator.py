"""Learning from a function in NumPy."""

import dataclasses
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mfql

SHORT = {"goal": "game", "samples": 20_000, "runs": 1}


def step(state, action, population, uniforms):
    return np.where(state == 0, 60, 15 + 90 * population["driving"]), np.where(uniforms[:, 0] < 0.9, action, state)


def commute(**changes):
    simulator = mfql.Simulator(states=2, actions=2, discount=0.9, means={"driving": [0, 1]}, step=step)
    return dataclasses.replace(simulator, **changes)


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    one, two, other = (
        mfql.learn(commute(), **SHORT | {"runs": 2}, seed=seed, threads=threads).game
        for seed, threads in [(5, 1), (5, 2), (7, 2)])
    assert_array_equal(one.value, two.value)
    assert not np.array_equal(one.value, other.value)


def test_the_actor_critic_finds_the_mixed_equilibrium():
    result = mfql.learn(commute(), method="actor-critic", **SHORT | {"samples": 100_000}).game
    assert result.statistics["driving"] == pytest.approx(0.5, abs=0.01)


def test_a_horizon_gives_the_time():
    # The road is free at t = 1 alone, and a choice always takes effect.
    def timed(state, action, population, uniforms):
        return state != (population["t"] == 1), action

    result = mfql.learn(commute(step=timed, initial=[1, 0]), horizon=2, **SHORT).game
    assert_allclose(result.statistics["driving"], [0, 1, 0], atol=1e-6)


def test_the_parts_of_a_population_agree():
    x = np.repeat([0.0, 0.5, 2.0], 2)

    def check(state, action, population, uniforms):
        masses = population["distribution"]
        assert uniforms.shape == (len(state), 4) and 0 < uniforms.min() and uniforms.max() < 1
        assert not np.any((state == 0) & (action == 1))
        assert_allclose(population["density"], masses[state])
        assert_allclose(population["far"], masses[4:].sum(), atol=1e-12)
        assert_allclose(population["load"], (x * masses).reshape(3, 2).T, atol=1e-12)
        return 1, (6 * uniforms[:, 0]).astype(int)

    simulator = mfql.Simulator(
        states={"x": x[::2], "kind": np.array(["a", "b"])}, actions=2, discount=0.5, sight="everything", step=check,
        means={"load": {"of": x, "by": ["kind", "x"]}, "far": x > 1}, allowed=np.arange(12).reshape(6, 2) != 1)
    answer = mfql.learn(simulator, **SHORT)
    assert_allclose(answer.game.value, 2)
    assert list(answer.states["kind"]) == ["a", "b"] * 3


@pytest.mark.parametrize("error", [BrokenPipeError("mine"), ValueError("mine"), KeyboardInterrupt()])
def test_an_exception_in_step_reaches_the_caller_unchanged(error):
    def fail(*_):
        raise error

    with pytest.raises(type(error)) as caught:
        mfql.learn(commute(step=fail), **SHORT)
    assert caught.value is error and caught.traceback[-1].name == "fail"


def test_checkpoints_survive_an_exception():
    batches = []

    def count(*arguments):
        batches.append(None)
        return step(*arguments)

    def fail_late(*arguments):
        return count(*arguments) if len(batches) < 0.8 * whole else 1 / 0

    expected, whole = mfql.learn(commute(step=count), **SHORT).game, len(batches)
    saved = SHORT | {"out": "saved", "resume": True, "checkpoint_every": 0, "no_report": True}
    batches.clear()
    with pytest.raises(ZeroDivisionError):
        mfql.learn(commute(step=fail_late), **saved)
    batches.clear()
    assert_array_equal(mfql.learn(commute(step=count), **saved).game.value, expected.value)
    assert len(batches) < whole
    assert_array_equal(mfql.load("saved").game.value, expected.value)


@pytest.mark.parametrize("faulty, message", [
    (lambda state, *_: (np.where(np.arange(len(state)) == 3, np.nan, 0), state), "NaN.*sample 3 "),
    (lambda state, *_: (0, state + 2 * (np.arange(len(state)) == 3)), "sample 3 "),
    (lambda state, *_: (0, state + 2**32), "next state 429496729[67] for sample 0"),
    (lambda state, *_: (0, state + 0.5), r"next state [01]\.5 for sample 0"),
    (lambda state, *_: (state[:1], state), r"costs of the shape \(1,\).*batch 1"),
    (lambda *_: None, "must return the costs and the next states"),
])
def test_a_faulty_step_is_named(faulty, message):
    with pytest.raises(mfql.ModelError, match=message):
        mfql.learn(commute(step=faulty), **SHORT)


def test_a_step_that_hangs_is_broken_off():
    with pytest.raises(mfql.ModelError, match="did not answer within 2 s.*sample 0"):
        mfql.learn(commute(step=lambda *_: time.sleep(600)), simulator_timeout=2, **SHORT)


@pytest.mark.parametrize("call, message", [
    (lambda: mfql.learn(commute(means={"driving": [0, 1, 2]})), "must have 2 entries"),
    (lambda: mfql.learn(commute(initial=[np.nan, 1])), "finite numbers"),
    (lambda: mfql.learn(commute(means={"driving": abs})), "finite numbers"),
    (lambda: mfql.learn(commute(), sampels=1), "no option '--sampels'"),
    (lambda: commute(means={"t": [0, 1]}), "cannot be called 't'"),
    (lambda: mfql.solve(commute()), "can only be learned"),
])
def test_a_faulty_statement_is_named(call, message):
    with pytest.raises(mfql.ModelError, match=message):
        call()
