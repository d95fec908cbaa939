"""The scenarios at the points of a sweep or a suite."""

import itertools
from collections.abc import Callable, Mapping, Sequence

from agents.studies.alignment import aligned
from d2d_env import Scenario
from d2d_env.files.reading import Names
from d2d_env.files.sizes import Arguments
from d2d_env.scenario_files import ScenarioSource, load_scenario

WHOLE_SCENARIO = "scenario"  # In place of an argument: the values are names of scenarios.

SUITE = ("paper", "hall", "stale", "vehicles", "realistic", "pedestrian", "highway")
By = Mapping[str, Arguments | Callable[..., Arguments]]  # What each curve sets, by its label.


def suite_scenario(source: ScenarioSource, overrides: Arguments) -> Scenario:
    try:
        return load_scenario(source, **overrides)
    except ValueError as error:
        if not overrides or not isinstance(source, str):
            raise
        raise ValueError(f"in the scenario {source}: {error}. Or pick other scenarios") from None


def sweep_scenarios(
    make: Callable[[Arguments], Scenario],
    vary: str,
    values: Sequence[object],
    by: By,
    file_names: Names | None,
) -> dict[str, list[Scenario]]:
    """Build each curve's scenario at each value. ``make`` gets the arguments that both set."""
    curves = by or {"": {}}
    made = [make(_curve_arguments(*curve, vary, v)) for curve in curves.items() for v in values]
    scenarios = iter(aligned(made, file_names, bool(by)))
    return {str(label): list(itertools.islice(scenarios, len(values))) for label in curves}


def _curve_arguments(label: str, given: object, vary: str, value: object) -> Arguments:
    arguments = given(value) if callable(given) else given
    if not isinstance(arguments, Mapping):
        raise ValueError(
            f"by must map each label to scenario arguments, as in {{{label!r}: {{'cache': ...}}}}, "
            f"or to a function of the value that gives those; got {arguments!r:.80}"
        )
    if vary in arguments:
        raise ValueError(f"{vary} is both varied and fixed by the curve {label!r}; drop one")
    return {**arguments, vary: value}
