"""``suite`` and ``sweep`` for a user's script, with models that live in its memory."""

import functools
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar, cast

from agents.catalogue import Listed, listed_in
from agents.comparison.naming import PAPER, options_text, origin_of
from agents.comparison.pipeline import InMemory, Pipeline
from agents.comparison.result import Comparison
from agents.comparison.running.episode import OwnMeasures
from agents.comparison.running.labelled import REFERENCE, USUAL_REFERENCE, Policies
from agents.comparison.running.measures import TIME
from agents.comparison.running.plan import (
    Plan,
    Point,
    PointKey,
    Tune,
    Value,
    Where,
    checked_plan,
    source_in,
)
from agents.studies.points import SUITE, WHOLE_SCENARIO, By, suite_scenario, sweep_scenarios
from agents.studies.results import Suite, Sweep
from d2d_env import Scenario
from d2d_env.files.sizes import Arguments
from d2d_env.scenario import overridden
from d2d_env.scenario_files import load_scenario

Results = TypeVar("Results", bound=Sweep)


def suite(
    policies: Policies = None,
    scenarios: Iterable[Where] | Mapping[str, Where] = SUITE,
    *,
    episodes: int = 200,
    seed: int = 0,
    progress: bool = True,
    reference: str = REFERENCE,
    jobs: int | None = None,
    tune: Tune = True,
    measure: str = TIME,
    measures: OwnMeasures | None = None,
    **arguments: object,
) -> Suite:
    """Compare policies on several scenarios, tuned on each, with one ratio over them all.

    Args:
        policies: As for ``compare``. None is the rate-aware policies of ours that can run here.
        scenarios: A list of scenarios, names, files or envs, or a mapping from labels to those.
        episodes: How many seeds each policy plays in each scenario.
        seed: The first of them.
        progress: Whether to show a progress bar.
        reference: A label, or the name of a policy. The ratios are to it.
        jobs: Processes. With any number, the global generators are seeded for each episode, so
            that the results are the same. None plays in this process and leaves them alone.
        tune: First pick each policy's options from its grid, on the scenario's tuning seeds.
            ``"rivals"`` tunes only our policies, and leaves yours as they are. Use it for learners.
        measure: What the ratios are of: ``"completion_time"`` (s), ``"energy"`` (J),
            ``"waiting_time"`` (s), ``"decoding_delay"`` (s), ``"idnc_delay"`` (slots), or a name
            in ``measures``. With requests also ``"request_delay"`` (s), ``"hit_ratio"``,
            ``"d2d_ratio"`` or ``"miss_ratio"``.
        measures: Your own, by name. Each is ``function(first_obs, slots) -> number``, and is called
            for every episode, finished or not. A slot has ``obs``, ``duration_s``,
            ``energy_j`` and ``info``. Set ``function.higher_is_better = True`` if it is.
        **arguments: Override those of every scenario.

    Returns:
        A ``Suite``. Print it for the table.

    Raises:
        ValueError: For a bad argument, or a policy that does not fit the scenario.
        RuntimeError: If a policy or a measure fails. It names the seed, and its ``results`` has the
            finished work, as has that of a ``KeyboardInterrupt``.

    Example:
        >>> results = suite(["search"], ["tiny", "hall"], episodes=5, tune=False, progress=False)
        >>> list(results.comparisons)
        ['tiny', 'hall']
    """
    if isinstance(scenarios, str | os.PathLike | Scenario) or hasattr(scenarios, "unwrapped"):
        scenarios = [cast(Where, scenarios)]
    is_labelled = isinstance(scenarios, Mapping)
    pairs = list(
        scenarios.items() if isinstance(scenarios, Mapping) else ((_label(s), s) for s in scenarios)
    )
    points = [Point(suite_scenario(source_in(one), arguments), str(label)) for label, one in pairs]
    if not points or len({point.value for point in points}) < len(points):
        cure = "" if is_labelled else ", or label them"
        raise ValueError(f"give one or more different scenarios{cure}")
    if policies is None:
        policies = listed_in(Listed.SUITE, *(point.scenario for point in points))
    plan = checked_plan(
        points,
        policies,
        episodes=episodes,
        seed=seed,
        reference=reference,
        measure=measure,
        measures=measures,
        tune=tune,
        jobs=jobs,
    )
    return _run(functools.partial(Suite, WHOLE_SCENARIO), plan, progress)


def _label(where: Where) -> str:
    source = source_in(where)
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    name, changes = origin_of(load_scenario(source))
    return f"{name or PAPER} with {options_text(changes)}" if changes else name or PAPER


def sweep(
    policies: Policies,
    vary: str,
    values: Iterable[object] | Mapping[object, object],
    scenario: Where = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    progress: bool = True,
    reference: str = USUAL_REFERENCE,
    jobs: int | None = None,
    tune: Tune = False,
    measure: str = TIME,
    measures: OwnMeasures | None = None,
    axis_label: str | None = None,
    by: By | None = None,
    **arguments: object,
) -> Sweep:
    """Compare policies at each value of one scenario argument.

    Args:
        policies: As for ``compare``.
        vary: The name of the argument, such as ``"num_devices"`` or ``"networks"``.
        values: A list, or a mapping from labels to values. Numeric labels give a numeric axis.
        scenario: A ``Scenario``, a name, a file, or an env, of which only the scenario counts.
        episodes: How many seeds each policy plays at each value.
        seed: The first of them.
        progress: Whether to show a progress bar.
        reference: A label, or the name of a policy. The ratios are to it.
        jobs: Processes. With any number, the global generators are seeded for each episode, so
            that the results are the same. None plays in this process and leaves them alone.
        tune: First pick each policy's options from its grid, on the scenario's tuning seeds.
            ``"rivals"`` tunes only our policies, and leaves yours as they are. Use it for learners.
        measure: What the ratios are of: ``"completion_time"`` (s), ``"energy"`` (J),
            ``"waiting_time"`` (s), ``"decoding_delay"`` (s), ``"idnc_delay"`` (slots), or a name
            in ``measures``. With requests also ``"request_delay"`` (s), ``"hit_ratio"``,
            ``"d2d_ratio"`` or ``"miss_ratio"``.
        measures: Your own, by name. Each is ``function(first_obs, slots) -> number``, and is called
            for every episode, finished or not. A slot has ``obs``, ``duration_s``,
            ``energy_j`` and ``info``. Set ``function.higher_is_better = True`` if it is.
        axis_label: What tables and figures call the values. None is the argument's name.
        by: Maps labels to scenario arguments, or to functions of the value that give those. Each
            label gets its own curve, and its paired ratio to the first under the same policy.
            ``clnc`` is then played only if it is asked for.
        **arguments: Override those of the scenario.

    Returns:
        A ``Sweep``. Print it for the table.

    Raises:
        ValueError: For a bad argument, or a policy that does not fit the scenario.
        RuntimeError: If a policy or a measure fails. It names the seed, and its ``results`` has the
            finished work, as has that of a ``KeyboardInterrupt``.

    Example:
        >>> results = sweep(["search"], "num_files", [4, 8], "tiny", episodes=5, progress=False)
        >>> results.between("search", 8, 4).value > 1  # More files take longer.
        True
    """
    if vary in arguments:
        raise ValueError(f"{vary} is both varied and fixed; drop one")
    source = source_in(scenario)
    given = list(values.values() if isinstance(values, Mapping) else values)
    if by is not None and not (isinstance(by, Mapping) and by and all(map(str, by))):
        raise ValueError(f"by must map one or more labels to scenario arguments; got {by!r:.80}")
    if by and len(set(map(str, by))) < len(by):
        raise ValueError(f"two labels of by read the same; got {list(by)}")

    def make(own: Arguments) -> Scenario:
        return load_scenario(source, **overridden(arguments, own))

    curves = sweep_scenarios(make, vary, given, by or {}, getattr(source, "file_names", None))
    if isinstance(values, Mapping):
        labels = [_plain_label(label) for label in values]
    else:
        labels = _value_labels(given, [getattr(own, vary) for own in next(iter(curves.values()))])
    if not labels or len(set(map(str, labels))) < len(given) or len(set(labels)) < len(given):
        raise ValueError(f"values must be one or more different ones; got {values!r:.80}")
    points = [
        Point(own, label, curve)
        for curve, scenarios in curves.items()
        for label, own in zip(labels, scenarios, strict=True)
    ]
    if policies is None:
        policies = listed_in(Listed.DEFAULT, *(point.scenario for point in points))
    plan = checked_plan(
        points,
        policies,
        episodes=episodes,
        seed=seed,
        reference=reference,
        measure=measure,
        measures=measures,
        tune=tune,
        jobs=jobs,
    )
    return _run(functools.partial(Sweep, vary, axis_label=axis_label), plan, progress)


def _plain_label(label: object) -> Value:
    """A label as JSON holds it."""
    if isinstance(label, numbers.Real) and not isinstance(label, bool):
        return int(label) if isinstance(label, numbers.Integral) else float(label)
    return str(label)


def _value_labels(given: Sequence[object], held: list[object]) -> list[Value]:
    """A label for each value of a sweep.

    A number or a short text is its own label. A matrix, or a function whose name does not tell it
    from the others, goes by its place in the list.
    """

    def label(index: int) -> Value:
        if isinstance(number := held[index], int | float):
            return number
        if isinstance(path := given[index], str | os.PathLike):
            return os.fspath(path)
        text = str(held[index])
        if not callable(given[index]):
            return text if len(text) < 24 else f"#{index}"
        return text if list(map(str, held)).count(text) == 1 else f"{text} #{index}"

    return list(map(label, range(len(given))))


def _run(
    kind: Callable[[Mapping[PointKey, Comparison]], Results], plan: Plan, progress: bool
) -> Results:
    def results(comparisons: Sequence[Comparison]) -> Results:
        return kind({point.key: one for point, one in zip(plan.points, comparisons, strict=False)})

    try:
        return results(Pipeline(plan).run(InMemory(progress)))
    except (KeyboardInterrupt, RuntimeError) as stop:
        finished = getattr(stop, "finished", ())
        vars(stop)["results"] = results(finished) if finished else None
        raise
