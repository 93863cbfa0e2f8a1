"""What solve, learn and certify return. The fields are those of the tool's JSON, in snake case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._records import Array, ByGoal, Document, Statistic, array, frame, record, statistics, table
from ._reports import Reportable

if TYPE_CHECKING:
    import pandas

# For each variable, its value or its label at every index.
Space = dict[str, NDArray[Any]]

# What a repr shows after the statistics.
_FIGURES = (
    "social_cost", "exploitability", "optimality_gap", "stationarity_residual", "clearing_residual", "control_error",
    "method", "stop_reason", "samples",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """Where the population is and how it acts. With a horizon, each array and statistic has a leading time axis."""

    distribution: Array
    """The mass at each state."""
    policy: Array
    """The probability of each action, by state and then action."""
    value: Array
    """The cost-to-go from each state, with any toll."""
    statistics: dict[str, Statistic]
    """Each named mean, unknown, and definition that reads only those."""
    entries: dict[str, Array]
    """The entries of each indexed mean."""
    stop_reason: str
    samples: int | None = None
    control_error: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Outcome):
    """One independent run of a learner."""

    seed: int

    def __repr__(self) -> str:
        return table(f"Run with seed {self.seed}", list(_summary([self])))


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosedForm:
    """The exact answer of the paper's benchmark."""

    mean: float
    standard_deviation: float
    social_cost: float
    control: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Outcome):
    """The answer for one goal. A field that does not apply is None, or empty."""

    goal: str
    method: str
    states: Space
    actions: Space
    seconds: float
    formulation: str | None = None
    iterations: int | None = None
    exploitability: float | None = None
    """What an agent gains by a best response, wherever the kernel is known."""
    optimality_gap: float | None = None
    """The same with the toll. It is 0 where the planner's first-order conditions hold."""
    social_cost: float | None = None
    stationarity_residual: float | None = None
    clearing_residual: float | None = None
    bellman_residual: float | None = None
    population_residual: float | None = None
    toll: Array | None = None
    """The charge at each state that makes selfish agents act as the planner would."""
    pair_toll: Array | None = None
    """The toll by state and action, where a mean reads the action."""
    contributions: Array | None = None
    """From certify, each state's part of the exploitability or the optimality gap."""
    closed_form: ClosedForm | None = None
    intervals: dict[str, Array]
    """The 95% interval of each statistic over runs, as low and high."""
    runs: tuple[Run, ...]
    alternatives: tuple["Result", ...]
    """Other equilibria or local optima."""
    warnings: tuple[str, ...]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each (time and) state, with its mass, its value, any toll, and the policy.

        An action variable of numbers has a column for its mean, and one of labels a column for the chance of each.
        """
        return frame(self._columns())

    def __repr__(self) -> str:
        return table(f"Result for {self.goal}: {_sizes(self)}", list(_summary([self])))

    def _columns(self) -> Iterator[tuple[str, object]]:
        count = self.distribution.shape[-1]
        times = self.distribution.size // count
        if self.distribution.ndim > 1:
            yield "t", np.arange(times).repeat(count)
        yield from ((name, np.tile(values, times)) for name, values in self.states.items())
        yield "distribution", self.distribution.ravel()
        yield "value", self.value.ravel()
        yield "toll", np.full(times * count, np.nan) if self.toll is None else self.toll.ravel()
        for name, values in self.actions.items():
            if values.dtype == np.float64:
                yield name, (self.policy @ values).ravel()
            else:
                for label in dict.fromkeys(values):
                    yield f"{name}={label}", (self.policy @ (values == label)).ravel()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer(Reportable, ByGoal[Result]):
    """One result for each goal that was asked for. A notebook shows its report."""

    model: str
    """The model's name."""
    states: Space
    """For each state variable, its value or label at every state."""
    actions: Space
    results: tuple[Result, ...]
    horizon: int | None = None
    price_of_anarchy: float | None = None
    reward_negated: bool = False
    """Whether the model states a reward. All values are still costs."""
    notes: tuple[str, ...]
    """What else the tool said, short of a warning."""

    def to_frame(self) -> "pandas.DataFrame":
        """The rows of each result's frame, after a column for the goal."""
        columns = [[("goal", [result.goal] * result.distribution.size), *result._columns()] for result in self.results]
        return frame((parts[0][0], np.concatenate([part for _, part in parts])) for parts in zip(*columns))

    def __repr__(self) -> str:
        rows: list[Sequence[object]] = [["", *(result.goal for result in self.results)], *_summary(self.results)]
        remarks = [] if self.price_of_anarchy is None else [f"The price of anarchy is {self.price_of_anarchy:.6g}."]
        remarks += ["The reward is shown negated, as a cost."] * self.reward_negated
        return "\n".join([table(f"{self.model}: {_sizes(self.results[0])}", rows), *remarks, *self.notes])


def read_answer(document: Document, notes: Sequence[str], snapshot: bytes) -> Answer:
    results = read_results(document)
    return record(
        Answer, document,
        states=results[0].states, actions=results[0].actions, results=results, notes=tuple(notes), _snapshot=snapshot)


def read_results(document: Document) -> tuple[Result, ...]:
    spaces = {side: {name: np.asarray(at) for name, at in document[side].items()} for side in ("states", "actions")}

    def read(result: Document) -> Result:
        optional = {"toll": "toll", "pairToll": "pair_toll", "contributions": "contributions"}
        return record(
            Result, result, **spaces, **_outcome(result),
            **{name: array(result[key]) for key, name in optional.items() if key in result},
            closed_form=_closed_form(result["closedForm"]) if "closedForm" in result else None,
            intervals={name: array(ends) for name, ends in result.get("intervals", {}).items()},
            runs=tuple(record(Run, run, **_outcome(run)) for run in result["runs"]),
            alternatives=tuple(map(read, result["alternatives"])),
        )

    return tuple(map(read, document["results"]))


def _outcome(outcome: Document) -> dict[str, object]:
    return {
        **{name: array(outcome[name]) for name in ("distribution", "policy", "value")},
        "statistics": statistics(outcome["statistics"]),
        "entries": {name: array(entries) for name, entries in outcome.get("entries", {}).items()},
    }


def _closed_form(form: Document) -> ClosedForm:
    return record(ClosedForm, form, control=array(form["control"]))


def _sizes(result: Result) -> str:
    *times, states, actions = result.policy.shape
    return f"{states:,} states, {actions:,} actions" + "".join(f", t = 0 ... {count - 1}" for count in times)


def _summary(outcomes: Sequence[Outcome]) -> Iterator[list[object]]:
    for name in outcomes[0].statistics:
        yield [name, *(outcome.statistics[name] for outcome in outcomes)]
    for name in _FIGURES:
        figures = [getattr(outcome, name, None) for outcome in outcomes]
        if any(figure is not None for figure in figures):
            yield [name, *figures]
