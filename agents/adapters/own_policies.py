"""A user's class, function or model as a ``Policy``."""

import inspect
from collections.abc import Callable, Mapping

from agents.adapters.adapt import Adapted
from agents.adapters.loading import load_policy
from agents.policy import EnvOrScenario, Policy, scenario_of
from d2d_env.runtime.arrays import Array, Observation
from d2d_env.scenario import Scenario
from d2d_env.spaces import action_space


class _FromFunction(Policy):
    def __init__(self, env: EnvOrScenario, function: Callable[[Observation], Array]) -> None:
        super().__init__(env)
        self._function = function

    def act(self, obs: Observation) -> Array:
        return self._function(obs)


def built(found: object, scenario: Scenario, options: Mapping[str, object]) -> object:
    """An instance of a ``Policy`` subclass. Anything else is returned as it is."""
    if isinstance(found, type) and issubclass(found, Policy):
        try:
            inspect.signature(found).bind(scenario, **options)
        except TypeError as error:
            raise ValueError(f"{found.__name__} cannot be made: {error}") from None
        make: Callable[..., Policy] = found
        return make(scenario, **options)
    if options:
        raise ValueError(
            f"options such as {min(options)} are for names, folders and Policy classes"
        )
    return found


def own_policy(
    path: str, env: EnvOrScenario, *, seed: int | None = None, **options: object
) -> Policy:
    """What ``module:name`` names, if it acts on the observation and the actions of ``env``."""
    scenario = scenario_of(env).constants()
    model = built(load_policy(path), scenario, options)
    if isinstance(model, Policy):
        if seed is not None:
            model.set_random_seed(seed)
        return model
    schedules = action_space(scenario.replace(action_mode="schedule"))
    if isinstance(model, Adapted) or getattr(model, "action_space", schedules) != schedules:
        raise ValueError(f"{path} needs an env of its own kind; play it with agents.compare")
    if predict := getattr(model, "predict", None):
        return _FromFunction(scenario, lambda obs: predict(obs, deterministic=True)[0])
    if not callable(model):
        raise ValueError(f"{path} is no function, Policy or object with predict(); got {model!r}")
    return _FromFunction(scenario, model)
