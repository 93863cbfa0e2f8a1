import tempfile

import pytest

import mfql


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, and must leave no scratch files."""
    scratch, here = tmp_path / "scratch", tmp_path / "here"
    scratch.mkdir()
    here.mkdir()
    monkeypatch.chdir(here)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield here
    assert list(scratch.iterdir()) == []


@pytest.fixture(scope="session")
def epidemic():
    return mfql.solve("epidemic")


@pytest.fixture
def roads():
    """Each day a commuter picks tomorrow's route, which takes base + slope * share minutes.

    Selfish drivers fill the road until 15 + 90 m = 60, so m = 1/2. The planner equates the marginal time, 15 + 180 m,
    with 60, so m = 1/4.
    """
    return {
        "discount": 0.9,
        "cost": "minutes[route, 0] + minutes[route, 1] * driving",
        "states": {"route": ["train", "road"]},
        "actions": {"tomorrow": ["train", "road"]},
        "population": {"driving": "mean(route == road)"},
        "tables": {"minutes": [[60, 0], [15, 90]]},
        "transitions": [{"to": {"route": "tomorrow"}, "probability": 0.9}],
    }
