"""A problem that is given as a NumPy function, and its side of the protocol in docs/simulators.md."""

import json
import math
import struct
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import ModelError
from ._records import Array

_PROTOCOL = 1
_UNIFORMS = 4

# A message's tag, and the length of its body.
_HEAD = struct.Struct("<4si")

# The keys of a population that are not means.
_RESERVED = ("t", "density", "distribution")

Indices = NDArray[np.intp]
Step = Callable[[Indices, Indices, Mapping[str, Any], Array], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulator:
    """A problem that can only be sampled. It can be learned, but not solved."""

    states: int | Mapping[str, ArrayLike]
    """A count, or each variable's values or labels. Combinations are numbered with the last varying fastest."""
    actions: int | Mapping[str, ArrayLike]
    step: Step
    """``step(state, action, population, uniforms)`` returns the costs and the next states of n samples.

    States and actions are arrays of n indices. ``uniforms`` is n by 4, and should be the only source of chance.
    ``population`` has each mean by its name, the time as "t", and what ``sight`` adds.
    """
    discount: float = 1
    means: Mapping[str, ArrayLike | Mapping[str, Any]] = field(default_factory=dict, repr=False)
    """What each mean averages, by state or by state and action. A dict has that as "of", and "local" or "by"."""
    horizon: int | None = None
    """The last time, at which ``step`` gives the terminal cost."""
    initial: ArrayLike | None = field(default=None, repr=False)
    """Each state's weight in the initial distribution."""
    allowed: ArrayLike | None = field(default=None, repr=False)
    """Whether each action may be taken, by state and then action."""
    sight: Literal["means", "density", "everything"] = "means"
    """Adds "density", the mass at each sample's own state, to the population, and then "distribution" too."""
    fixed_dynamics: bool = False
    """A promise that next states depend on neither the population nor the time. It saves samples."""
    name: str = "Simulator"

    def __post_init__(self) -> None:
        if not callable(self.step):
            raise ModelError(f"step must be a function, but is {self.step!r}.")
        if not isinstance(self.means, Mapping):
            raise ModelError("means must be a dict, such as {'driving': [0, 1]}.")
        for name in _RESERVED:
            if name in self.means:
                raise ModelError(f"A mean cannot be called {name!r}, which has another meaning in a population.")


class Conversation:
    """States a simulator's problem to the engine, and answers its batches."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._states, self._actions = _space(simulator.states), _space(simulator.actions)
        self._means = [_mean(name, mean) for name, mean in simulator.means.items()]
        self._statement = self._state()

    def __call__(self, source: IO[bytes], sink: IO[bytes]) -> None:
        _send(sink, b"MFQL", self._statement)
        while (batch := _receive(source)) is not None:
            state, action, population, uniforms = self._read(batch)
            returned = self._simulator.step(state, action, population, uniforms)
            try:
                _send(sink, b"NEXT", _answer(returned, batch))
            except ValueError as error:
                _send(sink, b"FAIL", str(error).encode(errors="replace"))

    def _state(self) -> bytes:
        simulator = self._simulator
        try:
            statement = {
                "protocol": _PROTOCOL,
                "states": self._states,
                "actions": self._actions,
                "means": self._means,
                "allowed": None if simulator.allowed is None else np.asarray(simulator.allowed, dtype=bool),
                "initial": _weights(simulator.initial),
                "fixedDynamics": simulator.fixed_dynamics,
                **{key: getattr(simulator, key) for key in ("name", "discount", "horizon", "sight")},
            }
            return json.dumps(statement, allow_nan=False, default=_plain).encode()
        except (TypeError, ValueError) as error:
            raise ModelError(f"A simulator is stated in finite numbers, labels and arrays of them. {error}") from None

    def _read(self, batch: bytearray) -> tuple[Indices, Indices, Mapping[str, Any], Array]:
        """The engine has accepted the statement by now, so its parts can be trusted."""
        offset = 0

        def take(kind: str, count: int) -> NDArray[Any]:
            nonlocal offset
            part = np.frombuffer(batch, kind, count, offset)
            offset += part.nbytes
            return part

        count, time = take("<i4", 2).tolist()
        population = _Population(zip(self._simulator.means, take("<f8", len(self._means))), t=time)
        for mean in self._means:
            if mean.get("by"):
                shape = [self._size(variable) for variable in mean["by"]]
                population[mean["name"]] = take("<f8", math.prod(shape)).reshape(shape)
        state, action = take("<i4", 2 * count).astype(np.intp).reshape(2, count)
        uniforms = take("<f8", _UNIFORMS * count).reshape(_UNIFORMS, count).T
        if self._simulator.sight != "means":
            population["density"] = take("<f8", count)
        if self._simulator.sight == "everything":
            population["distribution"] = take("<f8", -1)
        return state, action, population, uniforms

    def _size(self, variable: str) -> int:
        sizes: dict[str, int] = {}
        for name, space in ("state", self._simulator.states), ("action", self._simulator.actions):
            sizes |= {key: np.size(space[key]) for key in space} if isinstance(space, Mapping) else {name: int(space)}
        return sizes[variable]


class _Population(dict[str, Any]):
    def __missing__(self, name: str) -> None:
        raise KeyError(f"The population has {', '.join(self)}, and no {name!r}. See the simulator's means and sight.")


def _space(space: int | Mapping[str, ArrayLike]) -> object:
    if not isinstance(space, Mapping):
        return space
    return [
        {"name": name, "labels" if any(isinstance(at, str) for at in np.ravel(points)) else "values": points}
        for name, points in space.items()
    ]


def _mean(name: str, mean: ArrayLike | Mapping[str, Any]) -> dict[str, Any]:
    members = dict(mean) if isinstance(mean, Mapping) else {"of": mean}
    return {**members, "name": name, "of": _weights(members.get("of"))}


def _weights(weights: Any) -> object:
    """A condition such as ``x > 0`` counts as 0 or 1."""
    with suppress(ValueError):
        if np.asarray(weights).dtype == bool:
            return np.asarray(weights, dtype=float)
    return weights


def _plain(value: object) -> object:
    if np.ndim(array := np.asarray(value)) == 0 and array.dtype == object:
        raise TypeError(f"{value!r} is none of those.")
    return array.tolist()


def _answer(returned: Any, batch: bytearray) -> bytes:
    """The costs and the next states as the engine reads them. It checks their values, once they fit their types."""
    (count,) = struct.unpack_from("<i", batch)
    if not isinstance(returned, (tuple, list)) or len(returned) != 2:
        raise ValueError(f"step must return the costs and the next states, but returned a {type(returned).__name__}")
    costs, arrivals = _column(returned[0], "costs", count), _column(returned[1], "next states", count)
    with np.errstate(invalid="ignore"):
        indices = arrivals.astype("<i4")
    if (unfit := np.flatnonzero(indices != arrivals)).size:
        raise ValueError(f"step returned the next state {arrivals[unfit[0]]} for sample {unfit[0]}, which is no index")
    return costs.astype("<f8", copy=False).tobytes() + indices.tobytes()


def _column(values: Any, name: str, count: int) -> NDArray[Any]:
    column = np.asarray(values)
    if column.dtype.kind not in "biuf":
        raise ValueError(f"step returned {name} of the type {column.dtype}, which are not real numbers")
    if column.shape not in ((), (count,)):
        raise ValueError(f"step returned {name} of the shape {column.shape}, and not {(count,)}")
    return column if column.ndim else np.full(count, column)


def _send(sink: IO[bytes], tag: bytes, body: bytes) -> None:
    # An engine that has gone says why on its standard error.
    with suppress(OSError):
        sink.write(_HEAD.pack(tag, len(body)) + body)
        sink.flush()


def _receive(source: IO[bytes]) -> bytearray | None:
    """The next batch, or None once the engine is done or gone."""
    head = source.read(_HEAD.size)
    if len(head) < _HEAD.size:
        return None
    tag, length = _HEAD.unpack(head)
    body = bytearray(source.read(length))
    return body if tag == b"STEP" and len(body) == length else None
