"""Declaring a scenario's arguments with their ranges, and checking one value against that."""

import dataclasses
import inspect
import math
import numbers
from dataclasses import field
from typing import Any

import numpy as np

from d2d_env.arguments.radio import checked_offsets, checked_rates
from d2d_env.files.matching import checked_names
from d2d_env.files.matrices import UnitOfHeader


def number(default: Any, low: float, high: float, meaning: str, *, ends: bool = True) -> Any:
    kind = float if isinstance(default, float) else int
    rules = {"help": meaning, "kind": kind, "range": (low, high), "ends": ends}
    return field(default=default, metadata=rules)


def choice(choices: tuple[str, ...], meaning: str, *, optional: bool = False) -> Any:
    rules = {"help": meaning, "kind": str, "choices": choices}
    return field(default=None if optional else choices[0], metadata=rules)


def matrix(meaning: str) -> Any:
    return field(default=None, repr=False, metadata={"help": meaning, "kind": np.ndarray})


def listing(meaning: str) -> Any:
    return field(default=None, metadata={"help": meaning, "kind": tuple})


def checked(argument: dataclasses.Field[Any], value: Any) -> Any:
    name, rules = argument.name, argument.metadata
    if rules["kind"] in (np.ndarray, object) or (value is None and argument.default is None):
        return value
    if rules["kind"] is tuple:
        check = {"rates": checked_rates, "power_offsets_db": checked_offsets}.get(name)
        return check(value) if check else checked_names(name, value)
    if rules["kind"] is str:
        if isinstance(value, UnitOfHeader):
            return value
        if not isinstance(value, str) or value not in rules["choices"]:
            raise ValueError(f"{name} must be one of {', '.join(rules['choices'])}; got {value!r}")
        return str(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number; got {value!r}")
    low, high = rules["range"]
    if not (low <= value <= high and (rules["ends"] or low < value < high)):
        span = f"from {low:g} to {high:g}" if rules["ends"] else f"above {low} and below {high}"
        raise ValueError(f"{name} must be a finite number {span}; got {value}")
    if rules["kind"] is int and value != math.floor(value):
        raise ValueError(f"{name} must be a whole number; got {value}")
    return rules["kind"](value)


def document_arguments(owner: Any) -> None:
    """Let ``help`` show a dataclass's fields: in its signature, and each with its meaning."""
    signature, lines = inspect.signature(owner.__init__), ["Args:"]
    parameters = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    owner.__signature__ = inspect.Signature(parameters[1:])
    for argument in dataclasses.fields(owner):
        choices = ", ".join(f'``"{one}"``' for one in argument.metadata.get("choices", ()))
        meaning = argument.metadata["help"].replace("*", "·") + f": {choices}" * bool(choices)
        lines.append(f"    {argument.name}: {meaning[0].upper()}{meaning[1:]}.")
    text = inspect.cleandoc(owner.__doc__ or "")
    owner.__doc__ = text.replace("Raises:", "\n".join([*lines, "", "Raises:"]))
