"""``compare``: running any policies on the same seeds."""

from agents.catalogue import Listed, listed_in
from agents.comparison.pipeline import InMemory, Pipeline
from agents.comparison.result import Comparison
from agents.comparison.running.episode import OwnMeasures
from agents.comparison.running.labelled import REFERENCE, Policies
from agents.comparison.running.measures import TIME
from agents.comparison.running.plan import Point, Tune, Where, checked_plan, source_in
from agents.optimum.solver import is_solvable
from d2d_env import Scenario
from d2d_env.scenario_files import load_scenario


def compare(
    policies: Policies = None,
    scenario: Where = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    progress: bool = True,
    reference: str = REFERENCE,
    jobs: int | None = None,
    tune: Tune = False,
    measure: str = TIME,
    measures: OwnMeasures | None = None,
    **arguments: object,
) -> Comparison:
    """Run each policy, and the reference, on the seeds ``seed``, ``seed + 1``, ...

    Args:
        policies: A list, or a mapping from labels. Each is a name, a run folder, ``module:name``,
            a ``Policy`` subclass, an object with SB3's ``predict``, a function of the
            observation, or the result of ``adapt``. A list under one label is the training runs
            of one method. None is the paper's schemes, ``search``, ``ppo`` and ``ppo-search``.
        scenario: A ``Scenario``, a name, a file, or an env, of which only the scenario counts.
        episodes: How many seeds each policy plays.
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
        **arguments: Override those of the scenario.

    Returns:
        A ``Comparison``. Print it for the table.

    Raises:
        ValueError: For a bad argument, or a policy that does not fit the scenario.
        RuntimeError: If a policy or a measure fails. It names the seed, and its ``comparison`` has
            the finished work, as has that of a ``KeyboardInterrupt``.

    Example:
        >>> result = compare(["search"], "playground", episodes=20, progress=False)
        >>> result.ratio("search").high < 1  # It beats clnc.
        True
    """
    scenario = load_scenario(source_in(scenario), **arguments)
    if policies is None:
        policies = with_optimum(listed_in(Listed.DEFAULT, scenario), scenario)
    plan = checked_plan(
        [Point(scenario)],
        policies,
        episodes=episodes,
        seed=seed,
        reference=reference,
        measure=measure,
        measures=measures,
        tune=tune,
        jobs=jobs,
    )
    return Pipeline(plan).run(InMemory(progress))[0]


def with_optimum(names: list[str], scenario: Scenario) -> list[str]:
    return [*names, "optimal"] if is_solvable(scenario) else names
