"""All that a run needs to go on, in one file: the networks, the optimisers and the progress."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import Tensor

from agents.learning.tensor_files import load_tensors, save_tensors
from d2d_env.files.versions import Json

_ENTROPY_WEIGHT = "log_ent_coef"  # SAC keeps it outside its networks.


@dataclass
class Progress:
    steps: int = 0
    wall_time_s: float = 0.0
    curve: list[Json] = field(default_factory=list)


def save_checkpoint(path: Path, model: BaseAlgorithm, progress: Progress) -> None:
    tensors: dict[str, Tensor] = {}
    for part, state in model.get_parameters().items():
        if part == "policy":
            tensors |= {f"policy/{name}": tensor for name, tensor in state.items()}
        else:
            for index, moments in state["state"].items():
                tensors |= {f"{part}/{index}/{name}": value for name, value in moments.items()}
    if hasattr(model, _ENTROPY_WEIGHT):
        tensors[_ENTROPY_WEIGHT] = getattr(model, _ENTROPY_WEIGHT)
    save_tensors(path, tensors, dataclasses.asdict(progress))


def load_checkpoint(path: Path, model: BaseAlgorithm) -> Progress:
    tensors, notes = load_tensors(path)
    parameters = model.get_parameters()
    try:
        if hasattr(model, _ENTROPY_WEIGHT):
            with torch.no_grad():
                getattr(model, _ENTROPY_WEIGHT).copy_(tensors.pop(_ENTROPY_WEIGHT))
        parameters["policy"] = {}
        for key, tensor in tensors.items():
            part, *index, name = key.split("/")
            if index:
                parameters[part]["state"].setdefault(int(index[0]), {})[name] = tensor
            else:
                parameters[part][name] = tensor
        model.set_parameters(parameters)  # type: ignore[arg-type]
        progress = Progress(**notes)
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise ValueError(f"{path} is not a checkpoint of this run's agent") from None
    model.num_timesteps = progress.steps
    return progress
