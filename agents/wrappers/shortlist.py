"""``Shortlist``: the env on which a learner chooses among the slots of ``coded-search``."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, SupportsFloat

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from agents.catalogue import CATALOGUE
from agents.policy import scenario_of
from agents.search.candidates import Shortlisted, repeated
from agents.search.coded_search import MOST_SLOTS, CodedSearch
from agents.search.slot_features import feature_count
from agents.wrappers.checks import require_playable
from d2d_env.env import D2DEnv
from d2d_env.faces.single import SingleEnv
from d2d_env.runtime.arrays import Array, Floats, Info, Observation
from d2d_env.scenario import Scenario
from d2d_env.spaces import GymEnv, GymWrapper, Reset
from d2d_env.views.shaping import forfeit_time

USUAL_SIZE = 4
_REWARD_PER_FILE = 0.25
# A Shortlist marks its spaces with these attributes, since SB3 saves a model's spaces.
_SETTINGS, _SUBCLASS = "shortlist", "shortlist_subclass"


class Origin(NamedTuple):
    """How a ``Shortlist`` was made."""

    settings: Mapping[str, object]  # Its size and its options.
    subclass: str | None = None  # The name of the user's own class, if it has one.


def recorded_origin(holder: object) -> Origin | None:
    """What the spaces of a model or an env tell of the ``Shortlist`` that they came from."""
    for name in ("action_space", "observation_space"):
        space = getattr(holder, name, None)
        if settings := getattr(space, _SETTINGS, None):
            return Origin(settings, getattr(space, _SUBCLASS, None))
    return None


class Shortlist(GymWrapper, gymnasium.utils.RecordConstructorArgs):
    """``CLNC-D2D-v0``, in which an action picks one of the best slots that ``coded-search`` finds.

    ``CLNC-D2D-Shortlist-v0`` is the same as an id. It takes these arguments, and the env's.

    Action:
        ``Discrete(size)``. Action 0 is what ``coded-search`` sends, and the others follow in its
        order. Where it finds fewer distinct slots, the last actions repeat action 0.

    Observation:
        7 × ``size`` − 4 numbers within ±4, for any N and F. Three tell whether there is a second
        slot, how many packets are left, and how long slot 0 is. Each further slot has seven
        differences to slot 0: in its length, in its lag by the search's own score, and in its
        length plus the time left by five formulas. Under 0 is better.

    Reward:
        Potential-based: on a given seed, a finished episode returns a − b × its completion time,
        with b > 0. So a return is no time; that is ``info["elapsed_s"]``.

    Args:
        env: ``CLNC-D2D-v0`` in the action mode ``"schedule"``, on any scenario.
        size: The number of slots to choose among, from 2 to 64.
        **options: Those of ``coded-search``, such as ``urgency``. With ``effort=0.3`` it searches
            less, and a step takes little more than half as long.

    Attributes:
        lengths_s: The length of each of the coming slots, of shape (size,).
        outcomes: The batch of observations that they would leave, as ``time_left`` gets it. It has
            one for each slot or, where packets can be lost, 16 for the first, then 16 for the
            second, and so on.
        state: The present in the same form, as a batch of one. Once an episode has finished, the
            lengths are 0, and every outcome is the present.

    Raises:
        ValueError: For another env, a bad size or an unknown option.

    Example:
        >>> env = Shortlist(gymnasium.make("CLNC-D2D-v0"))
        >>> obs, info = env.reset(seed=0)
        >>> env.lengths_s.shape, env.outcomes["has"].shape
        ((4,), (4, 20, 15))
    """

    def __init__(self, env: GymEnv, size: int = USUAL_SIZE, **options: object) -> None:
        if not isinstance(env, gymnasium.Env):
            raise ValueError(
                f"Shortlist wraps one env, and got a {type(env).__name__}; for a batch, wrap each "
                "env of it, as make_vec_env's wrapper_class does"
            )
        if not isinstance(size, int | np.integer) or not 2 <= size <= MOST_SLOTS:
            raise ValueError(f"size must be a whole number from 2 to {MOST_SLOTS}; got {size!r}")
        if "time_left" in options:
            raise ValueError("in a Shortlist the action chooses; give time_left to make_policy")
        self._size = int(size)
        self._options = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in options.items()
        }
        gymnasium.utils.RecordConstructorArgs.__init__(
            self, _disable_deepcopy=False, size=self._size, **self._options
        )
        super().__init__(env)
        require_playable("Shortlist", env)
        vars(env.unwrapped)["_may_advise"] = False  # It would advise this very wrapper.
        self._adopt(scenario_of(env))
        self._short: Shortlisted | None = None
        self.observation_space = gymnasium.spaces.Box(-4, 4, (feature_count(size),), np.float32)
        self.action_space = gymnasium.spaces.Discrete(self._size)
        for space in (self.observation_space, self.action_space):
            vars(space).update(zip((_SETTINGS, _SUBCLASS), self._origin, strict=True))

    @property
    def _origin(self) -> Origin:
        subclass = None if type(self) is Shortlist else type(self).__name__
        return Origin({"size": self._size, **self._options}, subclass)

    def _adopt(self, scenario: Scenario) -> None:
        make: Callable[..., CodedSearch] = CodedSearch
        self._search = make(scenario, entry=CATALOGUE["coded-search"], **self._options)
        self._scenario = scenario

    def reset(self, *, seed: int | None = None, options: dict[str, object] | None = None) -> Reset:
        obs, info = self.env.reset(seed=seed, options=options)
        if (scenario := scenario_of(self.env)) is not self._scenario:
            self._adopt(scenario)
        self._search.set_random_seed(0)  # It draws nothing, but forgets the last episode.
        features, time_to_go = self._look(obs)
        self._score = -time_to_go
        self._scale = _REWARD_PER_FILE * max(int(obs["initial_wants"].sum()), 1) / (time_to_go or 1)
        return features, info

    def step(self, action: int | Array) -> tuple[Floats, SupportsFloat, bool, bool, Info]:
        short, slot = self._coming, np.asarray(action)
        if slot.shape or slot.dtype.kind not in "iu" or not 0 <= slot < self._size:
            raise ValueError(
                f"an action is a whole number from 0 to {self._size - 1}; got {action!r}"
            )
        if not len(short.slots.actions[0]):  # Only a finished episode has no actions.
            raise ResetNeeded("the episode has finished; call reset() before step()")
        sent = self._search.send(self._obs, short, int(slot))
        self._search.end_decision(self._obs, sent)
        obs, _, terminated, truncated, info = self.env.step(sent)
        features, time_to_go = np.zeros(feature_count(self._size), np.float32), 0.0
        if terminated:
            self._short = Shortlisted.finished(obs, self._scenario, self._size)
        else:
            features, time_to_go = self._look(obs)
        score = -info["elapsed_s"] / self._scenario.file_time_s - time_to_go
        if truncated and self._was_cut_off():
            score = min(score, -forfeit_time(obs, self._scenario))
        reward, self._score = (score - self._score) * self._scale, score
        return features, float(reward), terminated, truncated, info

    def _was_cut_off(self) -> bool:
        """Whether the env itself has ended the episode, and not a ``TimeLimit`` around it."""
        bare = self.unwrapped
        return isinstance(bare, SingleEnv) and bare._is_truncated()

    def _look(self, obs: Observation) -> tuple[Floats, float]:
        """The features of the coming slots, and the time to go in units of B/W."""
        self._obs = obs
        short = self._search.shortlisted(self._search.begin_decision(obs), self._size)
        self._short = short.filled_to(self._size)
        return self._search.features(short, self._size)

    @property
    def _coming(self) -> Shortlisted:
        if self._short is None:
            raise ResetNeeded("no episode has begun, so no slot is to come; call reset() first")
        return self._short

    @property
    def lengths_s(self) -> Floats:
        return self._coming.lengths_s

    @property
    def outcomes(self) -> dict[str, Array]:
        return self._coming.outcomes()

    @property
    def state(self) -> dict[str, Array]:
        return repeated(self._coming.present, 1)


def make_shortlist(size: int = USUAL_SIZE, **arguments: object) -> Shortlist:
    """Make ``CLNC-D2D-Shortlist-v0``. The arguments are those of the search, and of the env."""
    of_search = {*CodedSearch.constants, "margin_db"}
    options = {name: arguments.pop(name) for name in of_search & arguments.keys()}
    env = D2DEnv(**arguments)  # type: ignore[arg-type]
    return Shortlist(env, size, **dict(sorted(options.items())))
