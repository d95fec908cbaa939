"""``make docs`` builds the manual, and the reference from the docstrings."""

import re
from typing import Any

project, html_title, html_theme = "clnc-d2d", "clnc-d2d", "furo"
html_show_copyright = False
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order, autodoc_preserve_defaults = "none", "bysource", True
napoleon_custom_sections = ["Action", "Observation", "Reward", "Start", "End", "Info"]
napoleon_use_ivar = True


def link_to_the_reference(_: Any, page: str, source: list[str]) -> None:
    """As Markdown, the index of names stands alone. On the site, each leads to its docstring."""
    if page == "reference":
        source[0] = re.sub(r"^\| `([\w.]+)` \|", r"| {py:obj}`.\1` |", source[0], flags=re.M)


def setup(app: Any) -> None:
    app.connect("source-read", link_to_the_reference)
