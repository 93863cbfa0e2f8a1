"""Every public name is promised. New ones are recorded by running this test with MFQL_RECORD_SURFACE=1."""

import dataclasses
import inspect
import os
import re
from pathlib import Path

import mfql

SURFACE = Path(__file__).parents[1] / "Mfql.Tests/Surface"


def parameters(name, function):
    """Each parameter on a line of its own, so that one can be added. Its place counts if it can be given by place."""
    yield f"{name}()"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and not parameter.name.startswith("_"):
            is_placed = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
            stars = "**" if parameter.kind == parameter.VAR_KEYWORD else ""
            yield f"{name}({f'{place}: ' if is_placed else ''}{stars}{parameter.name})"


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else []
    return {name for name in [*dir(kind), *(field.name for field in fields)] if not name.startswith("_")}


def surface():
    for name in mfql.__all__:
        value = getattr(mfql, name)
        if inspect.isfunction(value):
            yield from parameters(f"mfql.{name}", value)
        elif issubclass(value, Exception):
            yield f"mfql.{name}: {value.__base__.__name__}"
        else:
            yield from (f"mfql.{name}.{member}" for member in members(value))
            for member, function in inspect.getmembers(value, inspect.isfunction):
                if not member.startswith("_"):
                    yield from parameters(f"mfql.{name}.{member}", function)


def test_the_package_keeps_its_names():
    record, current = SURFACE / "python.txt", set(surface())
    assert set(record.read_text().splitlines()) - current == set(), "These promises are broken."
    if os.environ.get("MFQL_RECORD_SURFACE") == "1":
        record.write_text("".join(f"{line}\n" for line in sorted(current)))
    assert current - set(record.read_text().splitlines()) == set(), "These are new: record them to promise them."


def test_every_field_of_the_tools_json_has_an_attribute():
    kinds = {
        r"(learn|solve|certify)": mfql.Answer,
        r"(learn|solve|certify)\.results\[\]": mfql.Result,
        r"learn\.results\[\]\.runs\[\]": mfql.Run,
        r"simulate": mfql.Simulation,
        r"simulate\.results\[\]": mfql.SimulationResult,
        r"sweep\.rows\[\]": mfql.SweepRow,
        r"verify": mfql.Verification,
        r"verify\.findings\[\]": mfql.Finding,
    }
    recorded = (SURFACE / "json.txt").read_text()
    for path, kind in kinds.items():
        fields = {match["field"] for match in re.finditer(rf"^{path}\.(?P<field>\w+)", recorded, re.MULTILINE)}
        assert fields and {re.sub("([A-Z])", r"_\1", field).lower() for field in fields} <= members(kind), path
