"""What a sweep's manifest names, so that every worker can be held to it."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np

from agents.adapters.loading import checksum, files_of, folder_of, is_import_path, load_policy
from agents.adapters.recorder import PlayedSlot
from agents.catalogue import POLICY_NAMES
from agents.comparison.running.labelled import LabelledPolicy, PolicyError
from agents.comparison.running.seeds import TUNING_SEED
from agents.registry import split_options
from d2d_env import Scenario
from d2d_env.arguments.networks import NetworkError
from d2d_env.files.versions import Json, installed_versions

Files = Mapping[str, str | None]  # Their checksums, by name.
_ROOT = Path(__file__).parents[2]
_REPLAYED_SEED, _REPLAYED_SLOTS = TUNING_SEED, 12


def of_policies(policies: Mapping[str, str]) -> dict[str, Json]:
    """The checksums, by label, of each run folder's weights and of each user's own files."""
    plain = {label: split_options(policy)[0] for label, policy in policies.items()}
    weights = {label: _weights_sha256(policy) for label, policy in plain.items()}
    found: Json = {"weights_sha256": {label: sha for label, sha in weights.items() if sha}}
    code = {label: files_of(policy) for label, policy in plain.items() if is_import_path(policy)}
    return found | ({"code_sha256": code} if code else {})


def _weights_sha256(policy: str) -> str | None:
    if policy in POLICY_NAMES:
        return None
    return checksum(Path(policy, "weights.safetensors").expanduser())


@functools.cache
def of_software() -> dict[str, str]:
    """A version alone would not tell two checkouts apart."""
    files = [file for package in ("d2d_env", "agents") for file in (_ROOT / package).rglob("*.py")]
    texts = sorted(file.read_text("utf-8").encode() for file in files)
    weights = sorted(file.read_bytes() for file in (_ROOT / "agents").rglob("*.safetensors"))
    versions = {name: version.partition("+")[0] for name, version in installed_versions().items()}
    del versions["python"]
    return versions | {
        "clnc-d2d's code": hashlib.sha256(b"".join(texts + weights)).hexdigest()[:12]
    }


class Expected(TypedDict):
    """The checksums of what a worker must have for one run."""

    software: dict[str, str]
    weights: str | None
    code: Files
    networks: Files
    measures: Mapping[str, Files]


def expected_of(label: str, settings: Json) -> Expected:
    weights, code = (settings.get(key, {}).get(label) for key in ("weights_sha256", "code_sha256"))
    return {
        "software": of_software(),
        "weights": weights,
        "code": code or {},
        "networks": settings.get("networks_sha256", {}),
        "measures": settings.get("measures_sha256", {}),
    }


def require(expected: Expected, policy: str) -> None:
    """Raise unless this process would run just that."""
    for name, wanted in expected["software"].items():
        if (own := of_software().get(name, wanted)) != wanted:
            raise ValueError(
                f"a worker has {name} {own}, and this sweep {wanted}; install the same on all, "
                "restart the workers, and run the command again"
            )
    policy = split_options(policy)[0]
    if _weights_sha256(policy) != expected["weights"]:
        raise ValueError(
            f"the weights in {policy} changed during the sweep, or a worker has others there; "
            "sweep a copy of the finished run that all workers share, and add --overwrite"
        )
    if expected["code"]:
        require_files(policy, expected["code"], "the policy")


def require_files(path: str, wanted: Files, kind: str) -> None:
    load_policy(path)  # For its clear error, if the worker lacks it.
    folder = folder_of(path)
    for name, sha256 in wanted.items():
        if checksum(folder / name) != sha256:
            raise ValueError(
                f"{name} of {kind} {path} changed during the sweep, or a worker has another; "
                "give all the same files, and run the command again"
            )


def replay(policy: str, scenario: Scenario) -> list[float] | None:
    """What a user's policy does in the first slots of one episode; None if it fails there.

    Files that native code opens, and whatever else it depends on, show in nothing but this.
    """
    played: list[float] = []

    def watch(slot: PlayedSlot) -> None:
        if slot.info:
            weights = 1 + np.sin(np.arange(len(slot.info["power"]))) / 2
            played.extend(
                [
                    slot.duration_s,
                    float(slot.info["power"] @ weights),
                    float(slot.obs["rank"] @ weights),
                ]
            )

    try:
        labelled = LabelledPolicy("replay", policy, scenario)
        labelled.env.reset(seed=_REPLAYED_SEED, options={"max_slots": _REPLAYED_SLOTS})
        labelled.play(_REPLAYED_SEED, watch, seed_globally=True)
    except (PolicyError, NetworkError):
        return None
    return played


def plays_alike(one: Sequence[float] | None, other: Sequence[float] | None) -> bool:
    """Another processor may round the last bits otherwise."""
    return bool(one and other and len(one) == len(other) and np.allclose(one, other, 1e-3, 0))


def require_same_play(policy: str, played: Sequence[float], wanted: Sequence[float]) -> None:
    if not plays_alike(played, wanted):
        raise ValueError(
            f"the policy {policy} plays a trial episode otherwise than when the sweep began, so a "
            "worker has other weights or data; give all the same files, restart the workers, and "
            "run the command again, with --overwrite if the change was meant"
        )
