"""What a row of a result was played as, so that a reader can play it again."""

import inspect
from collections.abc import Mapping

from agents.catalogue import CATALOGUE
from agents.comparison.naming import options_text
from agents.comparison.running.labelled import LabelledPolicy
from agents.policy import ReferencePolicy
from agents.registry import with_options
from agents.wrappers.shortlist import USUAL_SIZE
from d2d_env import Scenario


def played_as(policy: LabelledPolicy) -> str:
    """The spec of one of our policies, or the options of a user's in words.

    It leaves out every option that has its default, and so is empty for most of a user's policies.
    """
    model = policy.model
    if isinstance(model, ReferencePolicy) and model.made_as and model.made_as[0] in CATALOGUE:
        name, given = model.made_as
        options = _changed(model, given)
        if parts := [option for option, value in options.items() if callable(value)]:
            plain = {option: value for option, value in options.items() if option not in parts}
            return f"{with_options(name, plain)} with its own {' and '.join(parts)}"
        return with_options(name, options)
    if policy.options and (options := _changed(model, policy.options)):
        return f"played with {options_text(options)}"
    face, settings = policy.interface
    usual = {"size": USUAL_SIZE, "num_candidates": Scenario.num_candidates}
    settings = {name: value for name, value in settings.items() if value != usual.get(name)}
    if settings and not isinstance(model, ReferencePolicy):
        where = "on a Shortlist" if face == "shortlist" else f"in the {face} mode"
        return f"played {where} with {options_text(settings)}"
    return ""


def _changed(model: object, options: Mapping[str, object]) -> dict[str, object]:
    """The options that differ from the model's defaults. A comparison sets the seed itself."""
    defaults = {
        name: one.default for name, one in inspect.signature(type(model)).parameters.items()
    }
    if isinstance(model, ReferencePolicy):
        defaults |= {name: one.default for name, one in getattr(model, "constants", {}).items()}
    return {
        name: value
        for name, value in options.items()
        if name != "seed" and not (name in defaults and _is_same(value, defaults[name]))
    }


def _is_same(value: object, default: object) -> bool:
    return value is default or (isinstance(value, int | float | str) and value == default)
