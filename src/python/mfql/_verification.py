"""What verify returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ._records import Array, Document, array, frame, record, table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, kw_only=True)
class Counterexample:
    """A case that contradicts a check."""

    description: str
    populations: Array = field(repr=False)
    """One or two populations, each as the mass at every state."""
    time: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """The outcome of one check."""

    check: str
    verdict: str
    """One of passed, remark, failed and skipped."""
    detail: str
    counterexample: Counterexample | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Verification:
    """The theory's assumptions, checked on sampled populations."""

    model: str
    broken: bool
    """Whether any check failed. A remark means only that a guarantee is lacking."""
    findings: tuple[Finding, ...]
    seed: int
    cases: int
    cost_lipschitz: float | None = None
    kernel_lipschitz: float | None = None
    note: str

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each check."""
        return frame((name, [getattr(row, name) for row in self.findings]) for name in ("check", "verdict", "detail"))

    def __repr__(self) -> str:
        rows = [[row.check, row.verdict, " ".join(row.detail.split())] for row in self.findings]
        return table(f"{self.model}: {'broken' if self.broken else 'no fault was found'}. {self.note}", rows)


def read_verification(document: Document) -> Verification:
    def read(finding: Document) -> Finding:
        case = finding.get("counterexample")
        return record(
            Finding, finding,
            counterexample=case and record(Counterexample, case, populations=array(case["populations"])))

    return record(Verification, document, findings=tuple(map(read, document["findings"])))
