"""A sweep from start to report."""

from pathlib import Path

from agents.comparison.evaluator import check_jobs
from agents.comparison.labelled import LabelledPolicy, PolicyError
from agents.comparison.progress import progress_bar
from agents.studies import store
from agents.studies.cluster import run_on_dask
from agents.studies.plan import Plan
from agents.studies.report import write_report
from agents.studies.workers import order_for, run_locally
from d2d_env.files.outputs import claimed_folder


def run_plan(
    plan: Plan,
    folder: Path,
    *,
    jobs: int | None,
    dask: str | None,
    wait_for_workers_s: float,
    resume: bool,
    overwrite: bool,
) -> None:
    """Run what ``folder`` still lacks. Episodes on which a policy raised are tried again."""
    check_jobs(jobs)
    tasks = plan.tasks()
    if resume:
        store.read_manifest(folder)
    _check_policies(plan)
    with claimed_folder(folder, store.MANIFEST):
        settings = plan.settings()
        store.prepare(folder, settings, tasks, overwrite)
        parts = ((task, store.read_part(folder, task)) for task in tasks)
        to_do = [task for task, part in parts if part is None or part["failures"]]
        orders = [order_for(task, settings) for task in to_do]
        outcomes = (
            run_on_dask(orders, dask, wait_for_workers_s) if dask else run_locally(orders, jobs)
        )
        try:
            with progress_bar(len(tasks)) as report:
                for done, (name, outcome) in enumerate(outcomes, len(tasks) - len(to_do) + 1):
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
        first, *_ = (LabelledPolicy(label, policy, scenario) for scenario in scenarios)
        first.load_kernels(plan.seeds[0])
