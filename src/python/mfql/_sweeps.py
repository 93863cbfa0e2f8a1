"""What sweep returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ._records import Document, frame, record, table
from ._reports import Reportable

if TYPE_CHECKING:
    import pandas

# The most measures that a repr shows, so that it fits on a line.
_MOST_MEASURES = 4


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """What one cell gave for one goal."""

    cell: int
    values: dict[str, float | str]
    """The cell's value of each thing that varies."""
    goal: str
    status: str
    """One of done, missed, failed and missing."""
    stop_reason: str | None = None
    measures: dict[str, float]
    """The named means, and then such as social_cost and exploitability."""
    warnings: tuple[str, ...]
    error: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep(Reportable):
    """The summary of each cell of a grid. A notebook shows its report."""

    rows: tuple[SweepRow, ...]

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each cell and goal, with the columns of sweep.csv."""
        return frame([
            *self._columns(None),
            ("warnings", [" ".join(row.warnings) for row in self.rows]),
            ("error", [row.error for row in self.rows]),
        ])

    def __repr__(self) -> str:
        columns = [[name, *column] for name, column in self._columns(_MOST_MEASURES)]
        return table(f"Sweep of {self.rows[-1].cell + 1} cells", list(zip(*columns)))

    def _columns(self, most_measures: int | None) -> Iterator[tuple[str, Sequence[object]]]:
        yield "cell", [row.cell for row in self.rows]
        for name in self.rows[0].values:
            yield name, [row.values[name] for row in self.rows]
        for name in ("goal", "status", "stop_reason"):
            yield name, [getattr(row, name) for row in self.rows]
        for name in list(dict.fromkeys(name for row in self.rows for name in row.measures))[:most_measures]:
            yield name, [row.measures.get(name, math.nan) for row in self.rows]


def read_sweep(document: Document, snapshot: bytes) -> Sweep:
    rows = (
        record(SweepRow, row, measures={name: float(value) for name, value in row["measures"].items()})
        for row in document["rows"]
    )
    return Sweep(rows=tuple(rows), _snapshot=snapshot)
