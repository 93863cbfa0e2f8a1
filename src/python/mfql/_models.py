"""From a dict to a model file, whose arrays lie beside it as .npy files."""

import json
import math
import numbers
import os
import re
import shutil
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import ModelError


class ModelFile:
    """A dict written as TOML. It has one key on each line, so that a fault at a line can be traced to its key."""

    def __init__(self, model: Mapping[str, Any], folder: str) -> None:
        self.path = os.path.join(folder, "model.toml")
        self._lines: list[tuple[str, str]] = []
        sections = {key: value for key, value in model.items() if isinstance(value, Mapping) or _is_rules(value)}
        self._entries("model", {key: value for key, value in model.items() if key not in sections})
        for key, section in sections.items():
            place = f"model[{key!r}]"
            if isinstance(section, Mapping):
                self._lines.append((place, f"[{_key(key, place)}]"))
                self._entries(place, _tables(section, folder) if key == "tables" else section)
            else:
                for index, rule in enumerate(section):
                    self._lines.append((f"{place}[{index}]", f"[[{_key(key, place)}]]"))
                    self._entries(f"{place}[{index}]", rule)
        with open(self.path, "w", encoding="utf-8", newline="\n") as file:
            file.writelines(line + "\n" for _, line in self._lines)

    def traced(self, message: str) -> str:
        """A message of the tool's, with the dict's keys in place of the file's lines."""
        def place(match: re.Match[str]) -> str:
            # What is missing from the whole file is reported at its first character.
            line = 0 if match.groups() in (("1", "1"), (None, None)) else int(match[1])
            return self._lines[line - 1][0] if 0 < line <= len(self._lines) else "model"

        return re.sub(re.escape(self.path) + r"(?::(\d+):(\d+))?", place, message)

    def _entries(self, section: str, entries: Mapping[str, Any]) -> None:
        for key, value in entries.items():
            if value is not None:
                place = f"{section}[{key!r}]"
                self._lines.append((place, f"{_key(key, place)} = {_value(value, place)}"))


def save_array(values: Any, path: str, place: str) -> None:
    """Writes real numbers in the form that the engine reads."""
    try:
        if np.iscomplexobj(values) or isinstance(values, np.ma.MaskedArray) and values.mask.any():
            raise TypeError("Some are complex or masked.")
        array = np.asarray(values, dtype="<f8", order="C")
    except (TypeError, ValueError) as error:
        raise ModelError(f"{place} must be a rectangular array of real numbers. {error}") from None
    if array.ndim == 0:
        raise ModelError(f"{place} must be an array, but is {values!r}.")
    np.save(path, array)


def _is_rules(value: object) -> bool:
    return isinstance(value, (list, tuple)) and all(isinstance(item, Mapping) for item in value)


def _tables(tables: Mapping[str, Any], folder: str) -> dict[str, Any]:
    """The tables, with their numbers in files in the folder, as a model reads nothing outside its own."""
    entries = dict(tables)
    for index, (name, table) in enumerate(tables.items()):
        place = f"model['tables'][{name!r}]"
        if isinstance(table, Mapping) and isinstance(table.get("file"), (str, os.PathLike)):
            file = f"{index}/{os.path.basename(table['file'])}"
            os.mkdir(os.path.join(folder, str(index)))
            try:
                shutil.copyfile(table["file"], os.path.join(folder, file))
            except OSError as error:
                raise ModelError(f"{place}: {table['file']} cannot be read. {error.strerror or error}.") from None
            entries[name] = {**table, "file": file}
        elif table is not None and not isinstance(table, Mapping) and not _has_formula(table):
            save_array(table, os.path.join(folder, f"{index}.npy"), place)
            entries[name] = {"file": f"{index}.npy"}
    return entries


def _has_formula(table: object) -> bool:
    return isinstance(table, str) or isinstance(table, (list, tuple)) and any(map(_has_formula, table))


def _key(key: object, place: str) -> str:
    if not isinstance(key, str):
        raise ModelError(f"{place}: A key must be a string, but this is {key!r}.")
    return key if re.fullmatch("[A-Za-z0-9_]+", key) else _value(key, place)


def _value(value: object, place: str) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return repr(float(value))
    if isinstance(value, Mapping):
        given = ((key, item) for key, item in value.items() if item is not None)
        return "{ " + ", ".join(f"{_key(key, place)} = {_value(item, place)}" for key, item in given) + " }"
    if isinstance(value, Iterable) and not isinstance(value, (set, frozenset, bytes)):
        return "[" + ", ".join(_value(item, place) for item in value) + "]"
    advice = " Write a formula as a string, or use mfql.Simulator." if callable(value) else ""
    raise ModelError(f"{place}: A model holds finite numbers, strings, lists and dicts, but not {value!r}.{advice}")
