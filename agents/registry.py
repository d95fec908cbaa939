"""Policies by name."""

import importlib
import inspect
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2d_env import Scenario
from d2d_env.runtime.extras import has_extra

if TYPE_CHECKING:
    from agents.policy import Policy

_SHIPPED = "learning.stored_agents:shipped"
_MAKERS = {
    "random": "rivals.random_policy:RandomPolicy",
    "uncoded": "paper.broadcast:Uncoded",
    "rlnc": "paper.broadcast:Rlnc",
    "idnc": "paper.idnc:Idnc",
    "ra-idnc": "paper.clnc:RaIdnc",
    "clnc-sum-capacity": "paper.clnc:ClncSumCapacity",
    "clnc": "paper.clnc:Clnc",
    "search": "search.scheduler:Search",
    "ppo": _SHIPPED,
    "ppo-search": _SHIPPED,
    "ppo-untrained": _SHIPPED,
    "ppo-search-untrained": _SHIPPED,
    "optimal": "optimum.policy:Optimal",
    "join-rule": "rivals.join_rule:JoinRule",
    "clnc-tuned": "rivals.tuned_clnc:TunedClnc",
    "flashlinq": "rivals.linq:FlashLinq",
    "itlinq": "rivals.linq:ItLinq",
    "fplinq": "rivals.linq:FpLinq",
    "rlnc-search": "search.scheduler:RlncSearch",
    "rlnc-outage": "search.outage_search:RlncOutage",
    "plan": "optimum.plan:Planner",
    "aloha": "per_device.policies:Aloha",
    "local-max": "per_device.policies:LocalMax",
    "ppo-local": _SHIPPED,
    "uncoded-search": "search.scheduler:UncodedSearch",
    "xor-outage": "search.outage_search:XorOutage",
    "carrier-sense": "per_device.policies:CarrierSense",
    "ppo-coded": _SHIPPED,
    "ppo-coded-untrained": _SHIPPED,
    "coded-search": "search.coded_search:CodedSearch",
    "ppo-coded-v2": _SHIPPED,
}
POLICY_NAMES = tuple(_MAKERS)
_HOMES = {
    "paper.": "the paper's schemes",
    "rivals.linq": "link schedulers",
    "per_device.": "per device",
}
_HOMES |= {"learning.": "learned", "": "hand-written"}
# By name, for the colours of figures.
KINDS = {
    name: next(kind for start, kind in _HOMES.items() if home.startswith(start))
    for name, home in _MAKERS.items()
}
# These refuse a scenario with requests.
_FOR_ALL_FILES = ("rlnc-search", "rlnc-outage", "optimal", "ppo-search", "ppo-coded")
_VALUE = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[Nn]one|[Tt]rue|[Ff]alse)"


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """``search:margin_db=2`` as the policy and its options: numbers, truths or ``none``."""
    found = re.fullmatch(rf"(.+?)((?::[\w-]+={_VALUE})+)", text)
    if found is None or Path(text).exists():
        return text, {}
    pairs = (option.split("=") for option in found[2][1:].split(":"))
    return found[1], {name.replace("-", "_"): _parsed(value) for name, value in pairs}


def _parsed(value: str) -> float | None:
    if value.isalpha():
        return {"true": True, "false": False}.get(value.lower())
    return int(value) if value.lstrip("+-").isdigit() else float(value)


def playable(names: Iterable[str], *scenarios: Scenario) -> list[str]:
    """A default list, without the policies that refuse one of these scenarios' requests."""
    has_requests = any(scenario.has_requests for scenario in scenarios)
    return [name for name in names if not (has_requests and name in _FOR_ALL_FILES)]


def default_policies() -> list[str]:
    """The paper's schemes, ``search`` and, where torch is installed, the shipped agents."""
    names = ["uncoded", "rlnc", "idnc", "ra-idnc", "clnc-sum-capacity", "clnc", "search"]
    return [*names, "ppo", "ppo-search"] if has_extra("train") else names


def _load(home: str) -> Any:
    module, _, name = home.partition(":")
    return getattr(importlib.import_module(f".{module}", __package__), name)


def make_policy(name: str | os.PathLike[str], env: Any, **options: Any) -> "Policy":
    """One of our policies, or a trained agent, for an env.

    Args:
        name: One of ``POLICY_NAMES``, or the folder of a training run.
        env: A ``Scenario``, or any single, vector or SB3 env in the action mode ``"schedule"``.
        **options: Every policy takes ``seed``, and every rate-aware one ``margin_db`` (dB) and the
            constants in its ``grid``. ``idnc`` takes ``max_transmitters``, and ``search`` takes
            ``priorities``. ``clnc``, ``clnc-sum-capacity`` and ``ra-idnc`` take ``priorities``,
            ``mwis`` and ``power_control``.

    Returns:
        A ``Policy``, whose ``predict`` is that of Stable-Baselines3.

    Raises:
        ValueError: For an unknown name or option, a scenario that the policy cannot serve, or an
            env whose action mode or wrappers change observations or actions.
        ImportError: If the agent needs torch, and that is not installed.

    Example:
        >>> env = gymnasium.make("CLNC-D2D-v0")
        >>> action, _ = make_policy("search", env).predict(env.reset(seed=0)[0])
        >>> action.shape
        (322,)
    """
    if name in _MAKERS:
        home = _MAKERS[str(name)]
        maker, arguments = _load(home), [name, env] if home == _SHIPPED else [env]
    elif Path(name).expanduser().is_dir():
        maker, arguments = _load("learning.stored_agents:load"), [Path(name).expanduser(), env]
    elif Path(name).expanduser().is_file():
        raise ValueError(
            f"{name} is a file; give a run folder. An SB3 .zip is a pickle, so load it in a "
            "module of your own and give module:name"
        )
    else:
        raise ValueError(
            f"unknown policy {os.fspath(name)!r}; give a run folder, module:name, or one of: "
            + ", ".join(POLICY_NAMES)
        )
    parameters = inspect.signature(maker).parameters.values()
    valid = [option.name for option in parameters if option.kind is option.KEYWORD_ONLY]
    valid += getattr(maker, "constants", ())
    if inspect.isclass(maker) and (unknown := options.keys() - valid):  # An agent checks its own.
        raise ValueError(f"{name} has no option {min(unknown)!r}; valid: {', '.join(valid)}")
    if not isinstance(env, Scenario):
        from agents.adapters.wrapper_checks import require_playable

        require_playable(os.fspath(name), env)
    return maker(*arguments, **options)
