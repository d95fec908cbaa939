"""What a sweep's manifest names, so that every worker can be held to it."""

import functools
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.adapters.loading import checksum, files_of, folder_of, is_import_path, load_policy
from agents.comparison.records import installed_versions
from agents.registry import POLICY_NAMES, split_options

_ROOT = Path(__file__).parents[2]


def of_policies(policies: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The checksums, by label, of each run folder's weights and of each user's own files."""
    plain = {label: split_options(policy)[0] for label, policy in policies.items()}
    weights = {label: _weights_sha256(policy) for label, policy in plain.items()}
    found: dict[str, Any] = {
        "weights_sha256": {label: sha for label, sha in weights.items() if sha}
    }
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


def expected_of(label: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    weights, code = (settings.get(key, {}).get(label) for key in ("weights_sha256", "code_sha256"))
    return {"software": of_software(), "weights": weights, "code": code or {}}


def require(expected: Mapping[str, Any], policy: str) -> None:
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
    if not expected["code"]:
        return
    load_policy(policy)  # For its clear error, if the worker lacks the policy.
    folder = folder_of(policy)
    for name, wanted in expected["code"].items():
        if checksum(folder / name) != wanted:
            raise ValueError(
                f"{name} of the policy {policy} changed during the sweep, or a worker has another; "
                "give all the same files, and run the command again"
            )
