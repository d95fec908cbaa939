"""Policies by name."""

import inspect
import os
import pkgutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.extras import has_extra
from d2d_env import Scenario

if TYPE_CHECKING:
    from agents.policy import Policy

_MAKERS = {
    "random": "agents.random_policy:RandomPolicy",
    "uncoded": "agents.paper.broadcast:Uncoded",
    "rlnc": "agents.paper.broadcast:Rlnc",
    "idnc": "agents.paper.idnc:Idnc",
    "ra-idnc": "agents.paper.clnc:RaIdnc",
    "clnc-sum-capacity": "agents.paper.clnc:ClncSumCapacity",
    "clnc": "agents.paper.clnc:Clnc",
    "search": "agents.search.scheduler:Search",
    "ppo": "agents.learning.learned:ppo",
    "ppo-search": "agents.learning.learned:ppo_search",
    "ppo-untrained": "agents.learning.learned:untrained_ppo",
    "ppo-search-untrained": "agents.learning.learned:untrained_ppo_search",
    "optimal": "agents.optimum.policy:Optimal",
    "join-rule": "agents.join_rule:JoinRule",
}
POLICY_NAMES = tuple(_MAKERS)


def default_policies() -> list[str]:
    """The paper's schemes, ``search`` and, where torch is installed, the shipped agents."""
    names = ["uncoded", "rlnc", "idnc", "ra-idnc", "clnc-sum-capacity", "clnc", "search"]
    return [*names, "ppo", "ppo-search"] if has_extra("train") else names


def make_policy(name: str | os.PathLike[str], env: Any, **options: Any) -> "Policy":
    """The policy of this name, or the agent in a run folder, for an env or a ``Scenario``.

    Every policy takes ``seed``. ``idnc`` takes ``max_transmitters``; ``search`` takes
    ``priorities``; ``clnc``, ``clnc-sum-capacity`` and ``ra-idnc`` take ``priorities``, ``mwis``
    and ``power_control``. The actions lie in the ``"schedule"`` space, and an env with another
    action mode, or with wrappers that change observations or actions, is refused.
    """
    if name in _MAKERS:
        maker, arguments = pkgutil.resolve_name(_MAKERS[str(name)]), [env]
    elif Path(name).is_dir():
        maker, arguments = pkgutil.resolve_name("agents.learning.learned:load"), [Path(name), env]
    elif Path(name).is_file():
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
    if unknown := options.keys() - valid:
        raise ValueError(f"{name} has no option {min(unknown)!r}; valid: {', '.join(valid)}")
    if not isinstance(env, Scenario):
        from agents.comparison.wrapping import require_playable

        require_playable(os.fspath(name), env)
    return maker(*arguments, **options)
