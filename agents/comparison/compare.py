"""``compare``: running any policies on the same seeds."""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager

from agents.catalogue import Listed, listed_in
from agents.comparison.reports import caveats
from agents.comparison.reports.versus import command_word
from agents.comparison.result import Comparison
from agents.comparison.running.compiling import load_kernels
from agents.comparison.running.episode import Episode, OwnMeasures
from agents.comparison.running.evaluator import Evaluator
from agents.comparison.running.labelled import REFERENCE, Methods, Policies, each_run, labelled
from agents.comparison.running.measures import TIME, check_measurable, checked_measure, directions
from agents.comparison.running.processes import check_jobs, mapped
from agents.comparison.running.seeds import seed_range
from agents.comparison.running.tuning import Choices, best_options, check_tuning_seeds
from agents.comparison.statistics.ratios import few_finished
from agents.optimum.solver import is_solvable
from agents.registry import is_built_in
from d2d_env import Scenario
from d2d_env.runtime.progress import progress_bar
from d2d_env.scenario_files import ScenarioSource, load_scenario


def compare(
    policies: Policies = None,
    scenario: ScenarioSource = None,
    *,
    episodes: int = 100,
    seed: int = 0,
    progress: bool = True,
    reference: str = REFERENCE,
    jobs: int | None = None,
    tune: bool = False,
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
        scenario: A ``Scenario``, a name or a file.
        episodes: How many seeds each policy plays.
        seed: The first of them.
        progress: Whether to show a progress bar.
        reference: A label, or the name of a policy. The ratios are to it.
        jobs: Processes. With any number, the global generators are seeded for each episode, so
            that the results are the same. None plays in this process and leaves them alone.
        tune: First pick each policy's options from its grid, on the scenario's tuning seeds.
        measure: What the ratios are of: ``"completion_time"`` (s), ``"energy"`` (J),
            ``"waiting_time"`` (s), ``"decoding_delay"`` (s), or a name in ``measures``. With
            requests also ``"request_delay"`` (s), ``"hit_ratio"``, ``"d2d_ratio"`` or
            ``"miss_ratio"``.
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
    seeds, own = seed_range(seed, episodes), directions({} if measures is None else measures)
    measure = checked_measure(measure, own)
    check_jobs(jobs)
    scenario = load_scenario(scenario, **arguments)
    check_measurable(measure, own, scenario)
    if policies is None:
        policies = with_optimum(listed_in(Listed.DEFAULT, scenario), scenario)
    methods = labelled(policies, reference)
    evaluator = Evaluator(methods, scenario, jobs is not None, {}, measures)
    load_kernels(evaluator.policies, seeds.start, jobs or 1)
    notes = [*_warned(caveats.seed_overlaps(evaluator.policies, seeds))]
    notes += _warned(caveats.caches_without_hits(scenario))
    notes += caveats.before_playing(evaluator.policies, scenario, tune)
    trained = tuple(dict.fromkeys(p.label for p in evaluator.policies if caveats.is_trained(p)))
    is_ours = all(is_built_in(p.given) for p in evaluator.policies)
    is_ours = is_ours and scenario.networks is None and not own
    share_out = functools.partial(mapped, jobs=jobs or 1, runs_users_code=not is_ours)
    tuned = None
    if tune:
        check_tuning_seeds(seeds)
        tuned = _tune(methods, evaluator, (scenario, measure, measures or {}), share_out, progress)
        evaluator = Evaluator(methods, scenario, jobs is not None, tuned, measures)
    words = {name: command_word(given) for *_, name, given in each_run(methods)}
    by_seed: list[list[Episode]] = []

    def so_far() -> Comparison:
        played = tuple(itertools.chain(*zip(*by_seed, strict=True)))
        # A learner that fails is told why, and needs no stronger rival yet.
        rival = () if any(few_finished(played)) else caveats.missing_rival(evaluator.policies)
        every = dict.fromkeys([*notes, *rival, *_warned(caveats.unused_trace(scenario, played))])
        return Comparison(
            scenario,
            played,
            str(reference),
            measure,
            tuned,
            tuple(every),
            own or None,
            words,
            trained,
        )

    try:
        with (
            share_out(evaluator.play, seeds) as results,
            progress_bar(len(seeds), shown=progress) as report,
        ):
            for played in results:
                by_seed.append(played)
                report(len(by_seed), "episodes of each policy")
    except (KeyboardInterrupt, RuntimeError) as stop:
        stop.comparison = so_far() if by_seed else None  # type: ignore[union-attr]
        raise
    return so_far()


def with_optimum(names: list[str], scenario: Scenario) -> list[str]:
    return [*names, "optimal"] if is_solvable(scenario) else names


def _warned(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        warnings.warn(line, stacklevel=3)
        yield line


def _tune(
    methods: Methods,
    evaluator: Evaluator,
    goal: tuple[Scenario, str, OwnMeasures],
    share_out: Callable[..., AbstractContextManager[Iterator[Choices]]],
    progress: bool,
) -> dict[str, Choices]:
    runs = zip(each_run(methods), evaluator.policies, strict=True)
    given = {name: one for (_, _, name, one), policy in runs if policy.grid}
    tuned, work = {}, functools.partial(best_options, given, *goal)
    with (
        share_out(work, list(given)) as results,
        progress_bar(len(given), shown=progress) as report,
    ):
        for name, options in zip(given, results, strict=True):
            tuned[name] = options
            report(len(tuned), "policies tuned")
    return {name: options for name, options in tuned.items() if options}
