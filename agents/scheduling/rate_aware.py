"""What the policies that choose a rate share: a margin against outage, and tunable constants."""

import functools
import numbers
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from agents.catalogue import Entry
from agents.policy import EnvOrScenario, ReferencePolicy
from agents.scheduling.prediction import Predictor, can_predict
from d2d_env.engine.lookahead import Trials
from d2d_env.radio.rates import ENV_MARGINS_DB, margin_at, rate_rules
from d2d_env.runtime.arrays import Floats, Ints, Observation, plain
from d2d_env.runtime.copies import Packed
from d2d_env.runtime.limits import MAX_CAPACITY
from d2d_env.scenario import Scenario
from d2d_env.schedule import RATE_ENTRY, action_size
from d2d_env.views.demand import useful_links, virtual_files


class Constant(NamedTuple):
    """An option of a hand-written policy. Its type is that of its default."""

    default: float
    grid: tuple[float, ...]
    low: float
    high: float

    def checked(self, name: str, value: Any) -> float:
        kind = type(self.default)
        is_number = isinstance(value, numbers.Real) and (
            kind is bool or not isinstance(value, bool)
        )
        if not (is_number and self.low <= value <= self.high and kind(value) == value):
            span = f"number from {self.low:g} to {self.high:g}"
            wanted = {bool: "true or false", int: f"a whole {span}"}.get(kind, f"a {span}")
            raise ValueError(f"{name} must be {wanted}; got {value!r}")
        return kind(value)


MARGIN_GRID_DB = (-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
_PREDICT = Constant(False, (False, True), 0, 1)
_MARGIN = Constant(0.0, MARGIN_GRID_DB, -20, 60)


def default_margin_db(entry: Entry | None, scenario: Scenario) -> float:
    """The margin that was best for the policy of this entry, at the scenario's staleness."""
    return margin_at(scenario, (entry and entry.margins_db) or ENV_MARGINS_DB)


class RateAware(ReferencePolicy):
    """A policy that chooses its rate, as if every SINR were ``margin_db`` lower.

    None is the margin that was best for it at the scenario's ``csi_correlation``, and so 0 at 1.
    With ``predict_csi`` it decides on a prediction of Jakes fading, in place of the last report.
    Further options are those of ``constants``, and ``tuning`` has their values. ``entry`` is the
    catalogue's, which the registry hands it.
    """

    name = ""
    constants: ClassVar[Mapping[str, Constant]] = {}
    margins_db: ClassVar[tuple[float, ...]] = MARGIN_GRID_DB  # Those that tuning tries.
    tuning: Mapping[str, float] = {}

    def __init_subclass__(cls) -> None:
        cls.constants = {"predict_csi": _PREDICT, **cls.constants}  # The tuner settles it first.
        cls.tuning = {name: constant.default for name, constant in cls.constants.items()}
        cls.grid = {name: one.grid for name, one in cls.constants.items() if one.grid}
        cls.grid = {**cls.grid, "margin_db": cls.margins_db}

    def __init__(
        self,
        env: EnvOrScenario,
        *,
        margin_db: float | None = None,
        seed: int | None = None,
        **constants: object,
    ) -> None:
        super().__init__(env, seed=seed)
        entry = cast(Entry | None, constants.pop("entry", None))
        self.name = entry.name if entry else type(self).__name__
        if unknown := constants.keys() - self.constants.keys():
            valid = ", ".join(["margin_db", "seed", *self.constants])
            raise ValueError(f"{self.name} has no option {min(unknown)!r}; valid: {valid}")
        given = {name: self.constants[name].checked(name, v) for name, v in constants.items()}
        self.tuning = {**self.tuning, **given}
        for name in sorted(given.keys() & self.idle_options()):
            if given[name] != self.constants[name].default:
                warnings.warn(f"{self.name}'s option {name} has no effect here", stacklevel=3)
        if margin_db is None:
            margin_db = default_margin_db(entry, self._planned)
        self.margin_db = _MARGIN.checked("margin_db", margin_db)
        self._rules = plain(rate_rules(self.scenario, self.margin_db))
        is_envs = self.margin_db == margin_at(self.scenario, ENV_MARGINS_DB)
        self._has_envs_margin = is_envs and not self._predicts

    def __setstate__(self, state: Packed | dict[str, object]) -> None:
        """Restore a pickle. An option that its release did not have takes its default."""
        super().__setstate__(state)
        self.tuning = {**type(self).tuning, **self.tuning}

    @property
    def _predicts(self) -> bool:
        return bool(self.tuning.get("predict_csi")) and can_predict(self.scenario)

    @functools.cached_property
    def _planned(self) -> Scenario:
        """The scenario by which it judges how good its CSI is."""
        return Predictor(self.scenario).equivalent_scenario() if self._predicts else self.scenario

    def _informed(self, obs: Observation) -> Observation:
        if not self._predicts:
            return super()._informed(obs)
        state = self._episode_state(obs)
        if "predictor" not in state:
            state["predictor"] = Predictor(self.scenario)
        return state["predictor"].predict(obs)

    def end_decision(self, obs: Observation, action: Floats) -> None:
        super().end_decision(obs, action)
        if self._predicts:
            self._episode_state(obs)["predictor"].note_rate(
                float(action[RATE_ENTRY]) * MAX_CAPACITY
            )

    def idle_options(self) -> set[str]:
        """The options that can have no effect in this scenario, and so need no tuning."""
        idle = set() if self.scenario.is_stale else {"margin_db", "steepness"}
        idle |= set() if can_predict(self.scenario) else {"predict_csi"}
        return idle if self.scenario.has_requests else idle | {"relays"}

    def _with_own_margin(self, action: Floats, obs: Observation) -> Floats:
        """Fill in a rate that an action leaves open, as the env would but under this margin."""
        if self._has_envs_margin or action[RATE_ENTRY] > 0:
            return action
        rate, _ = self._envs_pick(action, obs)
        action[RATE_ENTRY] = np.minimum(rate / MAX_CAPACITY, 1.0) or -1.0
        return action

    def _envs_pick(self, action: Floats, obs: Observation) -> tuple[float, Ints]:
        """The rate under this margin, and the sender that would serve each device, or -1."""
        tried, count = action, len(obs["has"])
        if self.scenario.plans_by_rank:  # A trial knows XORs only.
            obs = {**obs, "has": virtual_files(useful_links(obs, by_rank=True))[0]}
            tried = np.full(action_size(count, count), -1.0)
            tried[:count] = action[:count]
        trials = Trials(self.scenario, obs, 1, self.margin_db)
        return trials.play(tried[None])[1][0], trials.served_by()[0]
