"""From a policy in Python to a file that the engine reads."""

import json
import os

import numpy as np
from numpy.typing import ArrayLike

from ._engine import Job
from ._models import save_array
from ._results import Answer, Result

Policy = ArrayLike | Result | Answer | str | os.PathLike[str]


def policy_file(job: Job, policy: Policy) -> str:
    """A result brings its goal, its population and its prices along, as the tool's own JSON does."""
    if isinstance(policy, (str, os.PathLike)):
        return os.fspath(policy)

    path = job.path("policy.npy")
    if isinstance(policy, (Result, Answer)):
        path = job.path("policy.json")
        results = policy.results if isinstance(policy, Answer) else [policy]
        with open(path, "w", encoding="utf-8") as file:
            json.dump({"results": [_members(job, result) for result in results]}, file)
    else:
        save_array(policy, path, "policy")
    job.rewordings.append(lambda message: message.replace(path, "policy"))
    return path


def _members(job: Job, result: Result) -> dict[str, object]:
    files = {name: f"{result.goal}-{name}.npy" for name in ("policy", "distribution")}
    for name, file in files.items():
        save_array(getattr(result, name), job.path(file), name)
    finite = {name: np.asarray(value).tolist() for name, value in result.statistics.items() if np.isfinite(value).all()}
    formulation = {} if result.formulation is None else {"formulation": result.formulation}
    return {"goal": result.goal, "statistics": finite, **files, **formulation}
