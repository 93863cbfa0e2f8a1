"""Solve and learn mean field games and mean field control problems.

    >>> import mfql
    >>> answer = mfql.solve("epidemic", parameters={"contagion": 0.6})
    >>> answer.game.statistics["prevalence"], answer.control.policy

This package holds no mathematics. Each function runs the mfql tool, which is inside it, as a child process.
"""

from ._commands import certify, learn, load, simulate, solve, sweep, verify
from ._errors import EngineError, MfqlWarning, ModelError
from ._results import Answer, ClosedForm, Result, Run
from ._simulations import Figures, Simulation, SimulationResult
from ._simulator import Simulator
from ._sweeps import Sweep, SweepRow
from ._verification import Counterexample, Finding, Verification

__all__ = [
    "Answer",
    "ClosedForm",
    "Counterexample",
    "EngineError",
    "Figures",
    "Finding",
    "MfqlWarning",
    "ModelError",
    "Result",
    "Run",
    "Simulation",
    "SimulationResult",
    "Simulator",
    "Sweep",
    "SweepRow",
    "Verification",
    "certify",
    "learn",
    "load",
    "simulate",
    "solve",
    "sweep",
    "verify",
]
