"""Swap CLNC's weights or its power control, and see what each part is worth."""

import numpy as np

import agents
from d2d_env import Scenario

SCENARIO = Scenario()  # The paper's.
EPISODES = 200


def without_fading(obs: dict[str, np.ndarray], scenario: Scenario) -> np.ndarray:
    """The paper's weights, from the mean capacities in place of this slot's."""
    return agents.paper_priorities({**obs, "capacity": obs["mean_capacity"]}, scenario)


def full_power(snr: np.ndarray, served_by: np.ndarray) -> np.ndarray:
    """Full power for all, in place of `agents.power_game(snr, served_by).power`."""
    return np.ones(len(snr))


def main() -> None:
    # Make CLNC three times, each with one part exchanged.
    parts: dict[str, dict] = {
        "weights without fading": {"priorities": without_fading},
        "search's weights": {"priorities": agents.search_priorities},
        "no power control": {"power_control": full_power},
    }
    variants = {name: agents.make_policy("clnc", SCENARIO, **own) for name, own in parts.items()}

    # Compare them with CLNC as it comes.
    print(agents.compare(variants, SCENARIO, episodes=EPISODES))


if __name__ == "__main__":
    main()
