"""A shipped agent or a run folder as a policy, with torch only if it needs that."""

from pathlib import Path
from types import ModuleType

from agents.catalogue import CATALOGUE
from agents.learning.agent_folder import folder_of, read_card, read_weights
from agents.learning.ppo_coded_v2.policy import CorrectedSearch, weight_shapes
from agents.policy import EnvOrScenario
from agents.scheduling.rate_aware import RateAware
from d2d_env.runtime.extras import require_extra


def load(folder: Path, env: EnvOrScenario, **options: object) -> RateAware:
    card = read_card(folder)
    if (entry := CATALOGUE.get(card["agent"])) and not entry.needs_torch:
        shapes = weight_shapes(card["shape"]["width"], card["shape"]["depth"])
        weights = read_weights(folder, card["agent"], shapes)
        return CorrectedSearch(env, weights, entry=entry, **options)
    learned = _with_torch()
    network = learned.load_network(folder, env)
    return learned.as_policy(env, network, card["action_mode"], **options)


def shipped(name: str, env: EnvOrScenario, **options: object) -> RateAware:
    """Load a shipped agent. With ``-untrained``, it has the weights from before training."""
    if (agent := name.removesuffix("-untrained")) == name:
        return load(folder_of(name), env, **options)
    card, learned = read_card(folder_of(agent)), _with_torch()
    network = learned.new_agent(agent, card["shape"], card["seed"])
    return learned.as_policy(env, network, card["action_mode"], **options)


def _with_torch() -> ModuleType:
    require_extra("train", "this learned agent")
    from agents.learning import learned

    return learned
