"""``make docs`` builds the manual, and the reference from the docstrings."""

import re
from pathlib import Path
from typing import Any

from d2d_env.arguments.declared import TOPICS

project, html_title, html_theme = "clnc-d2d", "clnc-d2d", "furo"
html_show_copyright = False
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order, autodoc_preserve_defaults = "none", "bysource", True
napoleon_custom_sections = ["Action", "Observation", "Reward", "Start", "End", "Info"]
napoleon_custom_sections += [(topic, "params_style") for topic in TOPICS.values()]
napoleon_use_ivar = True

DOCSTRINGS = """
## Docstrings

```{eval-rst}
.. automodule:: d2d_env
   :members:
   :imported-members:
   :exclude-members: D2DEnv

.. autoclass:: d2d_env.D2DEnv
   :members: fork, full_observation

.. automodule:: agents
   :members:
   :imported-members:
   :exclude-members: GraphPolicy, SB3VecEnv

.. autoclass:: agents.GraphPolicy

.. autoclass:: agents.SB3VecEnv

.. py:data:: POLICY_NAMES

   The names that ``make_policy`` takes.
```
"""


def prepare(_: Any, page: str, source: list[str]) -> None:
    """The site opens with the README, and the reference ends with the docstring of each name."""
    if page == "index":
        readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
        readme = readme.replace("[examples](examples/README.md)", "examples")
        readme = re.sub(r"\]\((?!https:|docs/)", "](../", readme).replace("](docs/", "](")
        picture, title, rest = readme.split("\n\n", 2)
        source[0] = "\n\n".join([title, picture, rest, source[0].partition("\n")[2]])
    if page == "reference":
        source[0] = re.sub(r"^\| `([\w.]+)` \|", r"| {py:obj}`.\1` |", source[0], flags=re.M)
        source[0] += DOCSTRINGS


def setup(app: Any) -> None:
    app.connect("source-read", prepare)
