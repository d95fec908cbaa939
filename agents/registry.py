"""Building a policy from its spec: a name, a run folder or ``module:name``, with options."""

import difflib
import importlib
import inspect
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from agents.catalogue import CATALOGUE, POLICY_NAMES, require_playable_on
from d2d_env.scenario import Scenario

if TYPE_CHECKING:
    from agents.policy import EnvOrScenario, Policy

OptionValue = float | str | None
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WORDS = {"true": True, "false": False, "none": None}


def split_options(text: str) -> tuple[str, dict[str, OptionValue]]:
    """``search:margin_db=2`` as the policy and its options: numbers, truths, ``none`` or text."""
    found = re.fullmatch(r"(.+?)((?::[\w-]+=[\w.+-]*)+)", text)
    if found is None or Path(text).exists():
        return text, {}
    pairs = (option.split("=") for option in found[2][1:].split(":"))
    options = {name.replace("-", "_"): _parsed(value) for name, value in pairs}
    policy = found[1].rpartition("=")[2]
    is_policy = policy in CATALOGUE or ":" in policy or Path(policy).expanduser().is_dir()
    if not is_policy and any(isinstance(value, str) for value in options.values()):
        return text, {}  # Such as the label in ``run:a=search``.
    return found[1], options


def with_options(spec: str, options: Mapping[str, object]) -> str:
    """The inverse of ``split_options``."""
    return "".join([spec, *(f":{name}={value}" for name, value in options.items())])


def _parsed(value: str) -> OptionValue:
    if not re.fullmatch(_NUMBER, value):
        return _WORDS.get(value.lower(), value)
    return int(value) if value.lstrip("+-").isdigit() else float(value)


def in_lower_case(spec: str) -> str:
    """A spec with the name of one of our policies as the catalogue spells it; any other as it is.

    A folder of that name goes first.
    """
    name, colon, rest = spec.partition(":")
    lowered = name.lower() + colon + rest
    is_ours = split_options(lowered)[0] in CATALOGUE
    return lowered if is_ours and not Path(name).is_dir() else spec


def is_built_in(given: object) -> bool:
    return isinstance(given, str) and split_options(given)[0] in CATALOGUE


def _imported(home: str) -> Callable[..., "Policy"]:
    module, _, name = home.partition(":")
    return getattr(importlib.import_module(f".{module}", __package__), name)


def make_policy(name: str | os.PathLike[str], env: "EnvOrScenario", **options: object) -> "Policy":
    """Build one of our policies, a trained agent or a policy of your own, for an env.

    Args:
        name: One of ``POLICY_NAMES`` in any letter case, the folder of a training run, or
            ``module:name``. Options may follow it, as in ``"search:relays=false"``.
        env: A ``Scenario``, or any single, vector or SB3 env in the action mode ``"schedule"``.
        **options: Every policy takes ``seed``, and every rate-aware one ``margin_db`` (dB) and the
            constants in its ``grid``. ``idnc`` takes ``max_transmitters``, and ``search`` takes
            ``priorities``. ``clnc``, ``clnc-sum-capacity`` and ``ra-idnc`` take ``priorities``,
            ``mwis`` and ``power_control``. The searches, ``idnc`` and ``rlnc`` take ``loss_aware``,
            and the last two ``disjoint`` and ``overlap``. The coded searches take ``effort``,
            which scales how much they search. ``coded-search`` takes ``time_left``, a function
            from a batch of B observations to the B times in seconds that they still need. It then
            sends the slot with the least length plus time left, among its best ``size``.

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
    name, in_name = split_options(in_lower_case(os.fspath(name)))
    if twice := options.keys() & in_name.keys():
        raise ValueError(f"the option {min(twice)} is given both in the name and as a keyword")
    options |= in_name
    maker, arguments = _maker_of(name)
    if name in CATALOGUE:
        _check_options(name, maker, options)
    if not isinstance(env, Scenario):
        from agents.wrappers.checks import require_playable

        require_playable(name, env)
    has_constants = name in CATALOGUE and hasattr(maker, "constants")
    policy = maker(
        *arguments, env, **options, **{"entry": CATALOGUE[name]} if has_constants else {}
    )
    require_playable_on(name, policy.scenario)
    if name in CATALOGUE or "time_left" in options:
        vars(policy)["made_as"] = name, options
    return policy


def _maker_of(name: str) -> tuple[Callable[..., "Policy"], list[str | Path]]:
    """What builds the policy, and its arguments before the env."""
    path = Path(name).expanduser()
    if name in CATALOGUE:
        home = CATALOGUE[name].maker
        return (
            (_imported(home), []) if home else (_imported("learning.stored_agents:shipped"), [name])
        )
    if path.is_dir():
        return _imported("learning.stored_agents:load"), [path]
    if path.is_file():
        raise ValueError(
            f"{name} is a file; give a run folder. An SB3 .zip is a pickle, so load it in a "
            "module of your own and give module:name"
        )
    if ":" in name:
        return _imported("adapters.own_policies:own_policy"), [name]
    raise ValueError(
        f"unknown policy {name!r}; {did_you_mean(name)}give a run folder, module:name, or one of "
        "agents.POLICY_NAMES, which clnc-d2d compare --help-all lists"
    )


def did_you_mean(name: str) -> str:
    """A question that names the nearest policies, or nothing if none is near."""
    near = difflib.get_close_matches(name.lower(), POLICY_NAMES, 2, 0.7)
    return f"did you mean {' or '.join(map(repr, near))}? Or " if near else ""


def _check_options(
    name: str, maker: Callable[..., "Policy"], options: Mapping[str, object]
) -> None:
    parameters = inspect.signature(maker).parameters.values()
    valid = [option.name for option in parameters if option.kind is option.KEYWORD_ONLY]
    constants = getattr(maker, "constants", ())
    if inspect.isclass(maker) and (unknown := options.keys() - {*valid, *constants}):
        listed = ", ".join([*valid, *constants])  # An agent checks its own.
        raise ValueError(f"{name} has no option {min(unknown)!r}; valid: {listed}")
    for option, value in options.items():
        if isinstance(value, str) and option in valid:  # A constant knows its range.
            raise ValueError(f"the option {option} of {name} takes no text; got {value!r}")
