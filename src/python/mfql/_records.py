"""What all kinds of result share: how they are read from the engine's documents, and how they are shown."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

Array = NDArray[np.float64]
Document = Mapping[str, Any]

# A number, or with a horizon one for each time.
Statistic = float | Array

# The most rows that a repr shows.
_MOST_ROWS = 30


class _HasGoal(Protocol):
    @property
    def goal(self) -> str: ...


T = TypeVar("T")
R = TypeVar("R", bound=_HasGoal)


class ByGoal(Generic[R]):
    """Names each of some results by its goal."""

    results: tuple[R, ...]

    @property
    def game(self) -> R:
        """The result for selfish agents."""
        return self._for("game")

    @property
    def control(self) -> R:
        """The result for a planner."""
        return self._for("control")

    @property
    def control_game(self) -> R:
        """The result for groups that cooperate within and compete between."""
        return self._for("control-game")

    def _for(self, goal: str) -> R:
        for result in self.results:
            if result.goal == goal:
                return result
        goals = " and ".join(result.goal for result in self.results)
        raise AttributeError(f"There is no result for the goal {goal}, only for {goals}.")


def record(kind: type[T], document: Document, **converted: Any) -> T:
    """A dataclass from the members of a document, whose names go into snake case and whose lists become tuples."""
    names = {field.name for field in dataclasses.fields(kind)}
    members = {re.sub("([A-Z])", r"_\1", name).lower(): value for name, value in document.items()}
    plain = {name: tuple(value) if isinstance(value, list) else value for name, value in members.items()}
    return kind(**{name: value for name, value in plain.items() if name in names} | converted)


def array(values: object) -> Array:
    """One array, also of a list of them over time."""
    return np.asarray(values, dtype=np.float64)


def statistics(named: Document) -> dict[str, Statistic]:
    return {name: array(value) if isinstance(value, list) else float(value) for name, value in named.items()}


def frame(columns: Iterable[tuple[str, object]]) -> "pandas.DataFrame":
    """A table of columns. As in the tool's CSV files, a name that is taken gets an underscore."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame() needs pandas. Install it with 'pip install pandas'.") from error

    distinct: dict[str, object] = {}
    for name, column in columns:
        while name in distinct:
            name += "_"
        distinct[name] = column
    return pandas.DataFrame(distinct)


def table(title: str, rows: Sequence[Sequence[object]]) -> str:
    """A title and aligned columns. The first row is the header."""
    cells = [[_brief(cell) for cell in row] for row in rows[:_MOST_ROWS + 1]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    more = [f"... and {len(rows) - len(cells)} more rows"] if len(rows) > len(cells) else []
    return "\n".join([_brief(title), *lines, *more])


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value[0]:.6g} ... {value[-1]:.6g}"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = "" if value is None else str(value)
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
