"""What simulate returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._records import Array, ByGoal, Document, Statistic, array, frame, record, statistics, table
from ._reports import inline

if TYPE_CHECKING:
    import pandas

_COLUMNS = ("goal", "figure", "t", "mean", "low", "high", "mean_field", "error")


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures:
    """The statistics, which have a time axis where there is a horizon, and the social cost."""

    statistics: dict[str, Statistic]
    social_cost: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SimulationResult(Figures):
    """What a finite population did under one goal's policy, as means over runs."""

    goal: str
    agents: int
    steps: int
    seconds: float
    intervals: dict[str, Array]
    """The 95% interval of each statistic and of social_cost, with low and high on the last axis."""
    mean_field: Figures
    """The limit of infinitely many agents."""
    errors: Figures
    """The root mean square distance from that limit."""
    warnings: tuple[str, ...]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each figure (and time), beside its limit."""
        return frame(zip(_COLUMNS, zip(*self._rows())))

    def __repr__(self) -> str:
        return table(f"{self.agents:,} agents", [_COLUMNS, *self._rows()])

    def _rows(self) -> Iterator[tuple[object, ...]]:
        mean, limit, error = (
            figures.statistics | {"social_cost": figures.social_cost}
            for figures in (self, self.mean_field, self.errors))
        for name in mean:
            ends = self.intervals.get(name, np.full((np.size(mean[name]), 2), np.nan))
            for time, row in enumerate(np.column_stack([mean[name], ends.reshape(-1, 2), limit[name], error[name]])):
                yield self.goal, name, time if np.ndim(mean[name]) else None, *row


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(ByGoal[SimulationResult]):
    """A finite population's result for each goal. A notebook shows its report, if one was drawn with ``out``."""

    model: str
    results: tuple[SimulationResult, ...]
    horizon: int | None = None
    reward_negated: bool = False
    _page: str | None

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each goal and figure (and time), beside its limit."""
        return frame(zip(_COLUMNS, zip(*self._rows())))

    def __repr__(self) -> str:
        return table(f"{self.model} with {self.results[0].agents:,} agents", [_COLUMNS, *self._rows()])

    def _repr_html_(self) -> str | None:
        return self._page and inline(self._page)

    def _rows(self) -> Iterator[tuple[object, ...]]:
        return (row for result in self.results for row in result._rows())


def read_simulation(document: Document, page: str | None) -> Simulation:
    def figures(members: Document) -> Figures:
        return Figures(statistics=statistics(members["statistics"]), social_cost=float(members["socialCost"]))

    def read(result: Document) -> SimulationResult:
        intervals = result.get("intervals", {})
        return record(
            SimulationResult, result, **vars(figures(result)),
            intervals={"social_cost" if name == "socialCost" else name: array(intervals[name]) for name in intervals},
            mean_field=figures(result["meanField"]),
            errors=figures(result["errors"]),
        )

    return record(Simulation, document, results=tuple(map(read, document["results"])), _page=page)
