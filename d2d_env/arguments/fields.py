"""Declaring a scenario's arguments with their ranges, and checking one value against that.

``since`` is the first version of our file formats that holds the argument.
"""

import dataclasses
import inspect
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import field
from typing import Any, TypeVar

import numpy as np

from d2d_env.arguments.radio import checked_offsets, checked_rates
from d2d_env.files.matching import checked_names
from d2d_env.files.matrices import UnitOfHeader

Default = TypeVar("Default")
Argument = dataclasses.Field[object]


class Unsaid(str):
    """A choice that the user did not make, so that other arguments may settle it."""


def number(
    default: Default,
    low: float,
    high: float,
    meaning: str,
    *,
    since: int = 1,
    kind: type | None = None,
    ends: bool = True,
    or_table: bool = False,
) -> Default:
    """Declare a numeric argument with its range.

    With ``or_table``, anything but a number is left for the readers of files to check.
    """
    kind = kind or (float if isinstance(default, float) else int)
    rules = {"kind": kind, "range": (low, high), "ends": ends, "or_table": or_table}
    return field(default=default, metadata={"help": meaning, "since": since, **rules})


def choice(default: Default, choices: tuple[str, ...], meaning: str, *, since: int = 1) -> Default:
    rules = {"help": meaning, "since": since, "kind": str, "choices": choices}
    return field(default=default, metadata=rules)


def own(kind: type, meaning: str, *, since: int = 1) -> Any:
    """A matrix, a list or a model of the user's, in any of the forms that we read."""
    rules = {"help": meaning, "since": since, "kind": kind}
    return field(default=None, repr=kind is not np.ndarray, metadata=rules)


def checked(argument: Argument, value: object) -> object:
    name, rules = argument.name, argument.metadata
    if rules["kind"] in (np.ndarray, object) or (value is None and argument.default is None):
        return value
    if rules["kind"] is tuple:
        check = {"rates": checked_rates, "power_offsets_db": checked_offsets}.get(name)
        return check(value) if check else checked_names(name, value)
    if rules["kind"] is str:
        if isinstance(value, UnitOfHeader | Unsaid):
            return value
        if not isinstance(value, str) or value not in rules["choices"]:
            raise ValueError(f"{name} must be one of {', '.join(rules['choices'])}; got {value!r}")
        return str(value)
    is_numeral = isinstance(value, str) and re.fullmatch(r"[-+\d.e]+", value)  # And so no path.
    if rules["or_table"] and not (value is None or is_numeral or isinstance(value, numbers.Number)):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number; got {value!r}")
    low, high = rules["range"]
    if not (low <= value <= high and (rules["ends"] or low < value < high)):
        span = f"from {low:g} to {high:g}" if rules["ends"] else f"above {low} and below {high}"
        raise ValueError(f"{name} must be a finite number {span}; got {value}")
    if rules["kind"] is int and value != math.floor(value):
        raise ValueError(f"{name} must be a whole number; got {value}")
    return rules["kind"](value)


def document_arguments(owner: type, topics: Mapping[str, str]) -> None:
    """Let ``help`` show a dataclass's fields: in its signature, and each with its meaning.

    ``topics`` has a heading for each field that opens a group.
    """
    signature, lines = inspect.signature(vars(owner)["__init__"]), []
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    setattr(owner, "__signature__", inspect.Signature(parameters[1:]))  # noqa: B010
    for argument in dataclasses.fields(owner):
        if argument.name in topics:
            lines += ["", f"{topics[argument.name]}:"]
        meaning = argument.metadata["help"]
        if choices := argument.metadata.get("choices"):
            meaning += " It is one of " + ", ".join(f'``"{one}"``' for one in choices) + "."
        lines.append(f"    {argument.name}: {meaning}")
    summary, _, rest = inspect.cleandoc(owner.__doc__ or "").partition("\nRaises:")
    owner.__doc__ = "\n".join([summary.rstrip(), *lines, "", f"Raises:{rest}"])
