"""A sweep from start to report."""

from pathlib import Path

from agents.comparison.entrants import Entrant, PolicyError
from agents.comparison.progress import progress_bar
from train.outputs import claimed_folder
from train.studies import store
from train.studies.engines import run_locally, run_on_dask
from train.studies.plan import Plan
from train.studies.report import write_report


def run_plan(
    plan: Plan, folder: Path, *, jobs: int | None, dask: str | None, resume: bool, overwrite: bool
) -> None:
    """Run what ``folder`` still lacks. Episodes on which a policy raised are tried again."""
    if jobs is not None and not 1 <= jobs <= 1024:
        raise ValueError(f"--jobs must be from 1 to 1024; got {jobs}")
    tasks = plan.tasks()
    if resume:
        store.read_manifest(folder)
    _check_policies(plan)
    with claimed_folder(folder, store.MANIFEST):
        settings = plan.settings()
        store.prepare(folder, settings, overwrite)
        parts = ((task, store.read_part(folder, task)) for task in tasks)
        to_do = [task for task, part in parts if part is None or part["failures"]]
        outcomes = run_on_dask(to_do, dask) if dask else run_locally(to_do, jobs)
        try:
            with progress_bar(len(tasks)) as report:
                for done, (name, outcome) in enumerate(outcomes, len(tasks) - len(to_do) + 1):
                    _check_weights(plan, settings["weights_sha256"])
                    store.save_part(folder, name, outcome)
                    report(done, "tasks")
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Run the same command again to go on.") from None
        failures = store.gather(folder, tasks)
        write_report(folder)
    if failures:
        raise PolicyError(
            f"{failures[0]}. Failed episodes: {len(failures)}. The rest are kept in {folder}; "
            "the same command tries the failed ones again"
        )


def _check_policies(plan: Plan) -> None:
    """Refuse a policy that does not fit before any work, and compile once for all workers."""
    scenarios = [scenario for study in plan.studies for _, scenario in study.points()]
    for label, policy in plan.policies.items():
        entrant, *_ = (Entrant(label, policy, scenario) for scenario in scenarios)
        entrant.load_kernels(plan.seeds[0])


def _check_weights(plan: Plan, at_start: dict[str, str]) -> None:
    """Each task loads its own weights, so a run that still trains would mix agents in one curve."""
    now = plan.weights_sha256()
    for label, checksum in at_start.items():
        if now.get(label) != checksum:
            raise ValueError(
                f"the weights in {plan.policies[label]} changed during the sweep; "
                "let the training end or sweep a copy of its folder, and add --overwrite"
            )
