"""The tool's commands as functions.

A model is a built-in name, a path, or a dict shaped like a model file, and by default the paper's benchmark.
Options are the tool's, in snake case: True gives a switch, a dict gives NAME=VALUE for each item, and None leaves the
option out. ``parameters`` is ``--set``.
``progress=True`` or ``False`` overrides the default, which is to show it on a terminal and in a notebook.
"""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ._engine import Job, new_job
from ._errors import ModelError
from ._models import ModelFile
from ._policies import Policy, policy_file
from ._records import Document
from ._results import Answer, Result, read_answer, read_results
from ._simulations import Simulation, read_simulation
from ._simulator import Conversation, Simulator
from ._sweeps import Sweep, read_sweep
from ._verification import Verification, read_verification

Model = str | os.PathLike[str] | Mapping[str, Any]


def solve(model: Model | None = None, **options: Any) -> Answer:
    """Solves a model from its transition probabilities, with certificates.

    The model is a built-in name, a path, or a dict shaped like a model file. The options are those of ``mfql solve``
    in snake case, such as ``goal="game"``, ``horizon=10``, ``parameters={"contagion": 0.6}`` and ``out="results"``.
    """
    with new_job() as job:
        return read_answer(_ask(job, "solve", model, options), job.notes, job.snapshot())


def learn(model: Model | Simulator | None = None, **options: Any) -> Answer:
    """Learns a model or a simulator from samples alone.

    The options are those of ``mfql learn`` in snake case, such as ``method="empirical"``, ``samples=200_000``,
    ``runs=4`` and ``seed=7``. With ``out="results", resume=True``, an interrupted call goes on when it is repeated.
    """
    with new_job() as job:
        if not isinstance(model, Simulator):
            return read_answer(_ask(job, "learn", model, options), job.notes, job.snapshot())
        if (horizon := options.pop("horizon", None)) is not None:
            model = dataclasses.replace(model, horizon=horizon)
        job.run("learn", [], {**options, "simulator": "-", "json": True}, Conversation(model))
        return read_answer(job.document(), job.notes, job.snapshot())


def sweep(
    model: Model | None = None, *, vary: Mapping[str, Iterable[float | str]] | None = None, **options: Any
) -> Sweep:
    """Runs a grid of parameters, settings and seeds, as in ``vary={"contagion": [0.4, 0.6]}, solve=True``.

    The options are those of ``mfql sweep``. A cell that fails gives a warning, and a row with its error.
    """
    with new_job() as job:
        return read_sweep(_ask(job, "sweep", model, {"vary": vary, **options}), job.snapshot())


def verify(model: Model | None = None, **options: Any) -> Verification:
    """Checks a model against the theory's assumptions. The options are those of ``mfql verify``."""
    with new_job() as job:
        return read_verification(_ask(job, "verify", model, options))


def certify(model: Model | None = None, policy: Policy | None = None, **options: Any) -> Result:
    """Scores a policy against the exact best response. The options are those of ``mfql certify``.

    The policy is an array by (time,) state and action, a result, or the path of a file.
    """
    with new_job() as job:
        return read_results(_ask(job, "certify", model, {"policy": policy, **options}))[0]


def simulate(model: Model | None = None, *, agents: int, policy: Policy | None = None, **options: Any) -> Simulation:
    """Lets a finite number of agents play the solved policy, or a given one, against their own population.

    The options are those of ``mfql simulate``, such as ``steps``, ``runs`` and ``seed``. ``out`` draws a report.
    """
    with new_job() as job:
        document = _ask(job, "simulate", model, {"agents": agents, "policy": policy, **options})
    page = Path(options["out"], "report.html") if options.get("out") and not options.get("no_report") else None
    return read_simulation(document, page.read_text(encoding="utf-8") if page and page.is_file() else None)


def load(folder: str | os.PathLike[str]) -> Answer | Sweep:
    """Reads what solve, learn or sweep saved with ``out``, or the tool with ``--out``. The folder is not changed."""
    with new_job() as job:
        job.run("show", [os.fspath(folder)], {"json": True})
        document = job.document()
        if "rows" in document:
            return read_sweep(document, job.snapshot())
        return read_answer(document, job.notes, job.snapshot())


def _ask(job: Job, command: str, model: Model | None, options: Mapping[str, Any]) -> Document:
    operands, policy = [] if model is None else [_operand(job, model)], options.get("policy")
    file = None if policy is None else policy_file(job, policy)
    job.run(command, operands, {**options, "policy": file, "json": True})
    return job.document()


def _operand(job: Job, model: Model) -> str:
    if isinstance(model, str):
        return model
    if isinstance(model, os.PathLike):
        # A path is never taken for a built-in name.
        return os.path.join(os.curdir, model)
    if isinstance(model, Mapping):
        file = ModelFile(model, job.folder)
        job.rewordings.append(file.traced)
        return file.path
    if isinstance(model, Simulator):
        raise ModelError("A simulator can only be learned, as it has no transition probabilities. Use mfql.learn.")
    raise ModelError(f"A model is a built-in name, a path or a dict, but this is a {type(model).__name__}.")
