"""Models given as dicts and as paths."""

import numpy as np
import pandas
import pytest

import mfql


def driving(model):
    return [result.statistics["driving"] for result in mfql.solve(model).results]


@pytest.mark.parametrize("minutes", [
    np.asfortranarray([[60, 0], [15, 90]], dtype=np.int16),
    pandas.DataFrame({"base": [60.0, 15], "slope": [0, 90]}),
    [[60, 0], [np.float32(15), "2 * 45"]],
    {"file": "../minutes.csv"},
])
def test_a_table_is_an_array_a_frame_a_list_of_formulas_or_a_file(roads, minutes, folder):
    (folder.parent / "minutes.csv").write_text("60,0\n15,90\n")
    assert driving(roads | {"tables": {"minutes": minutes}}) == pytest.approx([0.5, 0.25])


def test_a_table_may_be_larger_than_a_model_file_and_have_any_axes(roads):
    cube = np.random.default_rng(1).random((100, 100, 100))
    answer = mfql.solve(roads | {"cost": "cube[7, 99, route]", "tables": {"cube": cube}}, goal="game")
    assert answer.game.value.min() == pytest.approx(cube[7, 99, :2].min() / (1 - 0.9))


def test_text_and_numpy_values_arrive_as_they_are(roads):
    name = 'Größe "1" \\ <b>\U0001F697'
    roads["states"]["größe"] = np.array([0.1, 1 / 3])
    answer = mfql.solve(roads | {"name": name, "discount": np.float64(0.9), "horizon": np.int64(1), "initial": None})
    assert answer.model == name and answer.horizon == 1
    assert list(answer.states["größe"]) == [0.1, 1 / 3] * 2


def test_a_path_is_never_a_built_in_name(folder):
    (folder / "epidemic").write_text('name = "Mine"\ndiscount = 0.5\ncost = "a"\nstates.x = [0]\nactions.a = [1, 2]\n')
    answer = mfql.solve((folder / "epidemic").relative_to(folder))
    assert answer.model == "Mine" and answer.game.value == pytest.approx([2])


@pytest.mark.parametrize("change, message", [
    ({"cost": "drivin"}, r"^model\['cost'\]: .*'drivin'.*driving"),
    ({"discount": "typo"}, r"^model\['discount'\]: .*'typo'"),
    ({"cost": None}, r"^model: .*cost"),
    ({"transitions": [{"to": {"route": "tomorrow"}, "probabilty": 1}]}, r"^model\['transitions'\]\[0\]\['probabilty'"),
    ({"tables": {"minutes": np.full((2, 2), np.inf)}}, r"^model\['tables'\]\['minutes'\]: .*finite"),
    ({"tables": {"minutes": [[1, 2], [3]]}}, r"^model\['tables'\]\['minutes'\] must be a rectangular array"),
    ({"tables": {"minutes": np.eye(2) * 1j}}, "complex"),
    ({"tables": {"minutes": {"file": "lost.csv"}}}, "lost.csv cannot be read"),
    ({"cost": lambda state: 1}, r"^model\['cost'\]: .*mfql.Simulator"),
    ({"parameters": {1: 2}}, "key must be a string"),
])
def test_a_fault_names_its_key(roads, change, message):
    with pytest.raises(mfql.ModelError, match=message):
        mfql.solve(roads | change)
