"""A *round*: the devices decide on one slot in turn. It is built from the observation alone."""

import numpy as np

from d2d_env.radio.rates import PlainRules, RateRules
from d2d_env.runtime.arrays import Flags, Floats, Ints, Observation, Plain, plain
from d2d_env.runtime.jit import kernel, leaf_kernel, with_fixed_types
from d2d_env.scenario import Scenario
from d2d_env.views.drafts import (
    Draft,
    Observed,
    begin_draft,
    blank_draft,
    join,
    observed,
    reaches_anybody,
    replace_useless,
)
from d2d_env.views.forecast import best_slot
from d2d_env.views.turn_features import POWERS, Round, blank_round, describe_turn


class Rounds:
    """A round for each env of a batch. A choice is 0 to listen, or 1 + an index into ``POWERS``.

    ``where`` marks the envs that are meant, and None is all.
    """

    def __init__(self, num_envs: int, num_devices: int) -> None:
        self.draft = blank_draft(num_envs, num_devices)
        self.arrays = blank_round(num_envs, num_devices)
        self._records = plain(self.draft), plain(self.arrays)
        self._everywhere = np.ones(num_envs, bool)

    def open(
        self, obs: Observation, scenario: Scenario, rules: PlainRules, where: Flags | None = None
    ) -> None:
        """Begin a round, from a batch of observations that ``for_planning`` has seen."""
        where = self._everywhere if where is None else where
        _open(*self._records, observed(obs, scenario), rules, where)

    def deciding(self) -> Ints:
        """The device whose turn it is, in each env."""
        return self.arrays.order[np.arange(len(self.arrays.turn)), self.arrays.turn]

    def choose(self, choices: Ints, rules: PlainRules, where: Flags | None = None) -> int:
        """Take a turn in each open round. Return how many of them that closes."""
        where = self._everywhere if where is None else where
        return _choose(*self._records, rules, np.array(choices, np.int64), where)

    def replace_useless(self, where: Flags | None = None) -> None:
        """Let the first device send alone wherever a closed round would serve nobody."""
        where = self._everywhere if where is None else where
        replace_useless(self.draft, self.arrays.order[:, 0], where)


@with_fixed_types
@kernel
def _open(
    plain_draft: Plain[Draft],
    plain_round: Plain[Round],
    plain_seen: Plain[Observed],
    plain_rules: PlainRules,
    where: Flags,
) -> None:
    draft, turns, seen = Draft(*plain_draft), Round(*plain_round), Observed(*plain_seen)
    rules, scratch = RateRules(*plain_rules), np.empty((4, draft.levels.shape[1]))
    for env in range(len(where)):
        if where[env]:
            begin_draft(draft, env, seen, plain_rules)
            turns.is_open[env], turns.turn[env] = True, 0
            _line_up(draft, turns, env, rules, scratch)
            describe_turn(draft, turns, env, rules, scratch)


@leaf_kernel
def _line_up(draft: Draft, turns: Round, env: int, rules: RateRules, scratch: Floats) -> None:
    """Order the devices by falling rate × worth served alone, and note what later ones reach."""
    alone, order, useful = turns.alone[env], turns.order[env], draft.useful_snr[env]
    for device in range(len(order)):
        worth = draft.link_worth[env, device]
        rate, served, _ = best_slot(useful[device], worth, draft.least_sinr[env], rules, scratch)
        alone[device] = rate * served
    for device in range(len(order)):
        place = 0
        for other in range(len(order)):
            is_tied = (alone[other] == alone[device]) & (other < device)
            place += (alone[other] > alone[device]) | is_tied
        order[place] = device
    later = turns.later_snr[env]
    later[-1].fill(0)
    for turn in range(len(order) - 2, -1, -1):
        for listener in range(len(order)):
            later[turn, listener] = max(
                later[turn + 1, listener], useful[order[turn + 1], listener]
            )


@with_fixed_types
@kernel
def _choose(
    plain_draft: Plain[Draft],
    plain_round: Plain[Round],
    plain_rules: PlainRules,
    choices: Ints,
    where: Flags,
) -> int:
    draft, turns, rules = Draft(*plain_draft), Round(*plain_round), RateRules(*plain_rules)
    closed, scratch = 0, np.empty((4, turns.order.shape[1]))
    for env in range(len(choices)):
        if not (where[env] and turns.is_open[env]):
            continue
        if choices[env] > 0:
            join(draft, env, turns.order[env, turns.turn[env]], POWERS[choices[env] - 1])
        turns.is_open[env] = _pass_on(draft, turns, env)
        if turns.is_open[env]:
            describe_turn(draft, turns, env, rules, scratch)
        else:
            closed += 1
    return closed


@leaf_kernel
def _pass_on(draft: Draft, turns: Round, env: int) -> bool:
    """Give the turn to the next device that could reach a listener. False if there is none."""
    for turn in range(turns.turn[env] + 1, turns.order.shape[1]):
        if reaches_anybody(draft, env, turns.order[env, turn], draft.least_sinr[env]):
            turns.turn[env] = turn
            return True
    return False
