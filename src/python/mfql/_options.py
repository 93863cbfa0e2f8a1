"""From keyword arguments to the tool's options. No option is listed here, so every one that the tool has works."""

import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np


def arguments(options: Mapping[str, object]) -> list[str]:
    """``omega_q=0.5`` is ``--omega-q=0.5``, and ``parameters`` is ``--set``."""
    return [
        argument
        for name, value in options.items()
        for argument in _given("--set" if name == "parameters" else "--" + name.replace("_", "-"), value)
    ]


def _given(flag: str, value: object) -> Iterator[str]:
    if value is None or isinstance(value, (bool, np.bool_)):
        yield from [flag] if value else []
    elif isinstance(value, Mapping):
        yield from (f"{flag}={name}={_text(item)}" for name, item in value.items())
    elif isinstance(value, (list, tuple)) and all(isinstance(item, str) for item in value):
        yield from (f"{flag}={item}" for item in value)
    else:
        yield f"{flag}={_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(map(_text, value))
    return str(int(value) if isinstance(value, bool) else value)
