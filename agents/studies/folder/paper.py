"""The paper's four studies, and a fifth against the cell's radius."""

from agents.studies.folder.plan import Study
from d2d_env import Scenario
from d2d_env.files.sizes import Arguments

_THRESHOLDS = (0.5, 5.0)
_STUDIES: tuple[tuple[str, str, tuple[float, ...], Arguments], ...] = (
    ("devices", "num_devices", (10, 15, 20, 30, 40), {"num_files": 20}),
    ("files", "num_files", (5, 10, 15, 20, 25, 30), {}),
    ("file-size", "file_size_bits", (0.5e6, 1e6, 2e6, 4e6), {}),
    ("demand", "demand_ratio", (0.2, 0.35, 0.5, 0.65, 0.8), {"num_devices": 10, "num_files": 8}),
    ("radius", "cell_radius_m", (25.0, 50.0, 100.0, 200.0, 350.0, 500.0), {}),
)


def paper_studies(quick: bool) -> tuple[Study, ...]:
    """The paper's studies. ``quick`` keeps the ends and the middle of each range."""
    return tuple(
        Study(
            name,
            argument,
            (values[0], values[len(values) // 2], values[-1]) if quick else values,
            Scenario(**fixed),
            _THRESHOLDS,
        )
        for name, argument, values, fixed in _STUDIES
    )
