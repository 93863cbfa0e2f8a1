"""The manual's Python runs as printed, and gives what the manual says."""

import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", (CHECKOUT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(code):
    names = {}
    exec(code, names)
    return names


def test_the_readme(capsys):
    [example] = blocks("README.md")
    names = run(example)
    # With everybody out, infections equal recoveries where (0.01 + 0.6 m)(1 - m) = 0.3 m.
    assert names["answer"].game.statistics["prevalence"] == pytest.approx((0.29 + (0.29**2 + 0.024) ** 0.5) / 1.2)
    learned = [result.statistics["driving"] for result in names["learned"].results]
    assert learned == pytest.approx([0.5, 0.25], abs=0.01)
    assert float(capsys.readouterr().out.split()[-1]) > 0


def test_the_page_and_its_example(epidemic, folder):
    *tutorial, dictionary = blocks("docs/python.md")
    example = (CHECKOUT / "examples/python/epidemic.py").read_text(encoding="utf-8")
    assert all(block in example for block in tutorial)
    names = run(example + dictionary)
    for learned, exact in zip(names["answer"].results, epidemic.results, strict=True):
        assert learned.statistics["prevalence"] == pytest.approx(exact.statistics["prevalence"], abs=0.01)
    assert "<img" in (folder / "epidemic-report/report.html").read_text(encoding="utf-8")
    assert list(names["frame"]["distribution"]) == pytest.approx([0.5, 0.5, 0.75, 0.25])
