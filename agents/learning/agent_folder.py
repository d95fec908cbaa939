"""The folder that holds a trained agent: a card that describes it, and its weights."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from agents.catalogue import CATALOGUE
from agents.learning.recipes import recipes
from agents.learning.tensor_files import load_arrays, save_tensors
from d2d_env.files.versions import Json, read_json, write_json
from d2d_env.runtime.arrays import Array
from d2d_env.runtime.limits import MAX_DEVICES, MAX_FILES

# The features, the layers and ``search`` are part of the format: weights mean nothing without them.
FORMAT_VERSION = 5
Card = Json  # The content of ``agent.json``.
CARD, WEIGHTS = "agent.json", "weights.safetensors"
SHIPPED = [name for name, entry in CATALOGUE.items() if entry.recipe]


def folder_of(agent: str) -> Path:
    """The folder of a shipped agent, or else the given path."""
    is_shipped = agent in SHIPPED
    return Path(__file__).with_name("shipped") / agent if is_shipped else Path(agent).expanduser()


def version_of(agent: str, action_mode: str, senses: bool) -> int:
    """The oldest format that can hold this agent, so that older releases open what they can."""
    return max(recipes()[agent].in_mode(action_mode).format_version, 3 if senses else 1)


def save(folder: Path, network: Any, card: Card) -> None:
    """Write an agent's card and weights to a folder.

    ``card`` has ``agent``, ``action_mode`` and ``shape``, and whatever else is worth keeping.
    """
    save_tensors(folder / WEIGHTS, network.state_dict())
    senses = bool(card["shape"].get("sensing"))
    write_json(folder / CARD, version_of(card["agent"], card["action_mode"], senses), card)


def read_card(folder: Path) -> Card:
    card = read_json(folder / CARD, FORMAT_VERSION, "agent", "action_mode", "shape")
    agent, shape = card["agent"], card["shape"]
    if agent not in list(recipes()):
        raise ValueError(f"{folder / CARD} names an unknown agent, {agent!r}")
    stock_sizes = {"devices": MAX_DEVICES, "files": MAX_FILES}
    if card["action_mode"] == "ranked":
        stock_sizes = {"candidates": MAX_DEVICES}
    sizes = {"width": 1024, "depth": 32} if agent in SHIPPED else stock_sizes
    for key, limit in sizes.items():
        size = shape.get(key) if isinstance(shape, dict) else None
        if type(size) is not int or not 1 <= size <= limit:
            raise ValueError(f"{folder / CARD} is damaged: {key} must be from 1 to {limit}")
    if shape.get("sensing") and not recipes()[agent].can_sense:
        raise ValueError(f"{folder / CARD} is damaged: {agent} cannot sense the carrier")
    if agent in SHIPPED and card["action_mode"] not in recipes()[agent].action_modes:
        raise ValueError(f"{folder / CARD} is damaged: {agent} has another action_mode")
    return card


def read_weights(folder: Path, agent: str, shapes: Mapping[str, object]) -> dict[str, Array]:
    """The arrays of these names and ``shapes``."""
    arrays, _ = load_arrays(folder / WEIGHTS)
    if any(name not in arrays or arrays[name].shape != shapes[name] for name in shapes):
        raise ValueError(f"{folder / WEIGHTS} does not hold the {agent} that {CARD} names")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError(f"{folder / WEIGHTS} holds NaN or infinity; its training diverged")
    return {name: arrays[name].copy() for name in shapes}
