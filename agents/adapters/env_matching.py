"""Finding the env on which a model means what it meant to its owner, or refusing it."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from agents.adapters.adapt import FACES, PER_DEVICE, Adapted, Model, Wrap
from agents.adapters.recorder import Recorder, bare_env
from agents.adapters.sb3_models import is_sb3_model, saw_plain_observations, training_env
from agents.policy import Interface
from agents.wrappers.around_shortlist import altering_layers, origin_within
from agents.wrappers.checks import hidden_wrappers, is_sb3_env, layers, single_like
from agents.wrappers.shortlist import Origin, Shortlist, recorded_origin
from d2d_env import Scenario
from d2d_env.faces.single import SingleEnv
from d2d_env.files.sizes import Arguments
from d2d_env.runtime.limits import MAX_DEVICES
from d2d_env.spaces import ROLE_LEVELS, AnyEnv, Space, full_observation_space
from d2d_env.turns import TurnsEnv

_CURE = "give agents.adapt(model, wrap=lambda env: ...) with the wrappers of its training"
_FEATURES = {"wants": "requests", "missed": "fallback_s", "erasure_probability": "losses by link"}
_LOAD_STATISTICS = (
    "agents.adapt(model, wrap=lambda env: VecNormalize.load(path, DummyVecEnv([lambda: env])))"
)


class MatchedEnv(NamedTuple):
    recorder: Recorder
    env: AnyEnv  # The recorder, within the user's wrappers.
    face: str
    normalise: Callable[[Any], Any] | None = None

    @property
    def interface(self) -> Interface:
        """The learners' interface. A ``Shortlist`` counts also within the user's own wrappers."""
        if origin := origin_within(self.env):
            return Interface("shortlist", origin.settings)
        count = {"num_candidates": self.recorder.bare.scenario.num_candidates}
        return Interface(self.face, count if self.face == "ranked" else {})


def matching_env(adapted: Adapted, scenario: Scenario) -> MatchedEnv:
    model, trained_on = adapted.model, None
    if is_sb3_model(model):
        trained_on = training_env(model)
    matched = _find_env(adapted, scenario, trained_on)
    _freeze_statistics(matched.env, trained_on)
    if takes_masks(model) and not any(hasattr(one, "action_masks") for one in layers(matched.env)):
        raise ValueError(f"it takes action masks, and the env has no action_masks(); {_CURE}")
    if not is_sb3_model(model):
        return matched
    if matched.face in PER_DEVICE:  # PettingZoo's wrappers cannot be tried out, so all count.
        given = list(layers(matched.env))[:-3]
        normaliser = model.get_vec_normalize_env()
        if normaliser is not None and normaliser.norm_obs:
            return matched._replace(normalise=normaliser.normalize_obs)
    else:
        given = altering_layers(matched.env, matched.recorder.bare)
        if trained_on is not None and (bare := single_like(trained_on)) is not None:
            return matched._replace(normalise=_own_normaliser(adapted, trained_on, bare, given))

    if not given and not saw_plain_observations(model, matched.interface.face):
        raise ValueError(
            f"it was trained on normalised or otherwise changed observations; {_CURE}. "
            f"For VecNormalize that is {_LOAD_STATISTICS}"
        )
    return matched


def env_for(interface: Interface, scenario: Scenario) -> MatchedEnv:
    face, options = interface
    if face == "ranked":
        scenario = scenario.replace(**options)
    return _build(face, scenario, None, options)


def load_kernels_of(interface: Interface, scenario: Scenario, seed: int) -> None:
    """Play one step on a spare env of a learners' interface, so that its kernels are loaded."""
    if interface.face in ("shortlist", "ranked", "turns") and interface.options.get("size") != 1:
        recorder, env, *_ = env_for(interface, scenario)
        recorder.expect(seed, lambda _: None)
        env.reset()
        env.step(np.zeros(env.action_space.shape, env.action_space.dtype))


def takes_masks(model: Model) -> bool:
    try:
        return (
            "action_masks"
            in inspect.signature(model.predict if hasattr(model, "predict") else model).parameters
        )
    except (TypeError, ValueError):
        return False


def _find_env(adapted: Adapted, scenario: Scenario, trained_on: AnyEnv) -> MatchedEnv:
    model, wrap = adapted.model, adapted.wrap
    known_face = adapted.face or _face_of(trained_on)
    usual = getattr(model, "action_mode", scenario.action_mode)
    has_spaces = isinstance(getattr(model, "action_space", None), spaces.Space)
    if not has_spaces:
        return _build(known_face or usual, scenario, wrap)
    fitting, errors = {}, []
    is_per_device = model.action_space == spaces.Discrete(len(ROLE_LEVELS))
    faces = [known_face] if known_face else _possible_faces(model, is_per_device or bool(wrap))
    origin, settings = _shortlist_of(adapted, trained_on), None
    if origin is not None:
        faces, settings = _faces_for(origin, adapted), origin.settings
    if "ranked" in faces and (count := _candidates_of(model)):
        scenario = scenario.replace(num_candidates=count)
    for face in faces:
        try:
            matched = _build(face, scenario, wrap, settings)
        except Exception as error:  # Wrappers for one face need not take another.
            errors.append(error)
            continue
        if _fits(model, *_spaces_of(matched)):
            fitting[face] = matched
    if len(fitting) == 1 or usual in fitting:
        return fitting.get(usual) or fitting.popitem()[1]
    if fitting:
        raise ValueError(f"it fits the faces {', '.join(fitting)}; name one as adapt's face")
    if len(errors) == len(faces) or (
        is_per_device and errors and isinstance(errors[-1], ImportError)
    ):
        cause = errors[-1 if is_per_device else 0]
        raise ValueError(f"its env cannot be built: {type(cause).__name__}: {cause}") from cause
    _refuse_other_entries(getattr(model, "observation_space", None), scenario)
    raise ValueError(
        f"its spaces are not those of any face with {scenario.num_devices} devices and "
        f"{scenario.num_files} files{' under wrap' if wrap else ''}: it observes "
        f"{_shape(getattr(model, 'observation_space', None))} and acts in {model.action_space}. "
        f"Compare it at the size that it was trained on, or {_CURE}"
    )


def _shortlist_of(adapted: Adapted, trained_on: AnyEnv) -> Origin | None:
    """The ``Shortlist`` that the model was last trained on.

    A live env goes before the model's spaces, which SB3 keeps from its first env. The trial of a
    live env also tells whether a subclass matters.
    """
    model = adapted.model
    if trained_on is not None and (bare := single_like(trained_on)) is not None:
        origin = origin_within(trained_on)
        own = [one for one in layers(trained_on) if isinstance(one, Shortlist)]
        if origin and origin.subclass and own and own[0] not in altering_layers(trained_on, bare):
            return Origin(origin.settings)
        return origin
    origin = recorded_origin(model)
    if origin is None and adapted.face == "shortlist" and is_sb3_model(model):
        raise ValueError(
            "it has no record of the size and the options of its Shortlist; leave out face, and "
            "let wrap make the Shortlist too, as in wrap=lambda env: Mine(agents.Shortlist(env))"
        )
    return origin


def _faces_for(origin: Origin, adapted: Adapted) -> list[str]:
    """List the faces on which the model may have been trained.

    Under the face ``"schedule"``, the user's ``wrap`` makes the ``Shortlist``.
    """
    if origin.subclass and (adapted.wrap is None or adapted.face == "shortlist"):
        raise ValueError(
            f"it was trained on {origin.subclass}, a Shortlist of your own; give "
            f"agents.adapt(model, wrap=lambda env: {origin.subclass}(env, ...)), with no face"
        )
    if adapted.face:
        return [adapted.face]
    return ["schedule"] if origin.subclass else ["shortlist", "schedule"]


def _possible_faces(model: Model, may_be_per_device: bool) -> list[str]:
    ruled_out = set() if may_be_per_device else set(PER_DEVICE)
    ruled_out.add("shortlist")
    if not _candidates_of(model):
        ruled_out.add("ranked")
    return [face for face in FACES if face not in ruled_out]


def _candidates_of(model: Model) -> int | None:
    """The size of a model's action, if its spaces could be those of the ranked mode."""
    seen, action = getattr(model, "observation_space", None), model.action_space
    is_flat = isinstance(seen, spaces.Box) and isinstance(action, spaces.Box)
    if is_flat and len(action.shape) == 1 and action.shape[0] <= MAX_DEVICES:
        return int(action.shape[0])
    return None


def _refuse_other_entries(seen: Space | None, scenario: Scenario) -> None:
    """Raise if the model was trained with other entries in its observation than it would get."""
    if not isinstance(seen, spaces.Dict):
        return
    shown = full_observation_space(scenario)
    for key, feature in _FEATURES.items():
        if (key in seen.spaces) != (key in shown.spaces):
            trained, compared = ("with", "without") if key in seen.spaces else ("without", "with")
            raise ValueError(
                f"it was trained {trained} {feature} and is compared {compared}, so the entry "
                f"{key!r} of the observation does not fit; train it on this scenario, or use "
                'action_mode="ranked", whose observation is the same in all'
            )


def _build(
    face: str, scenario: Scenario, wrap: Wrap | None, settings: Arguments | None = None
) -> MatchedEnv:
    recorder = Recorder(bare_env(face, scenario))
    env: AnyEnv = Shortlist(recorder, **settings or {}) if face == "shortlist" else recorder
    if face in PER_DEVICE:
        from d2d_env.parallel import D2DParallelEnv

        env = D2DParallelEnv(recorder, sensing=face == "parallel-sensing")
    env = env if wrap is None else wrap(env)
    is_env = hasattr(env, "observation_space") and hasattr(env, "step")
    if not is_env or not any(layer is recorder for layer in layers(env)):
        raise ValueError("wrap must return the env that it is given, within wrappers")
    if hasattr(env, "num_envs") and not (is_sb3_env(env) and env.num_envs == 1):
        raise ValueError(
            "wrap must return one env, or a DummyVecEnv of one; leave out what only batches it"
        )
    return MatchedEnv(recorder, env, face)


def _face_of(env: AnyEnv) -> str | None:
    bare = None if env is None else single_like(env)
    if bare is None:
        return None
    return "turns" if isinstance(bare, TurnsEnv) else bare.scenario.action_mode


def _spaces_of(matched: MatchedEnv) -> tuple[Space, Space]:
    env = matched.env
    if matched.face in PER_DEVICE:
        agent = env.possible_agents[0]
        return env.observation_space(agent), env.action_space(agent)
    # A loaded VecNormalize brings the actions of its training, whatever it is put around.
    acting = next(one for one in layers(env) if not hasattr(one, "norm_obs"))
    return env.observation_space, acting.action_space


def _fits(model: Model, shown: Space, offered: Space) -> bool:
    if fits := getattr(getattr(model, "policy", model), "fits_any_size", None):
        return bool(fits(shown, offered))
    seen, own = getattr(model, "observation_space", None), model.action_space
    sees_it = seen is None or _shape(seen) == _shape(shown)
    if isinstance(own, spaces.Box) and isinstance(offered, spaces.Box):  # Of any precision.
        own = spaces.Box(own.low.astype(offered.dtype), own.high.astype(offered.dtype))
    return sees_it and own == offered


def _shape(space: object) -> object:
    if isinstance(space, spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    return getattr(space, "shape", None)


def _freeze_statistics(env: AnyEnv, trained_on: AnyEnv) -> None:
    """Give each normaliser the statistics of the training, and stop it from learning more."""
    learnt = [one for one in layers(trained_on) if getattr(one, "obs_rms", None) is not None]
    for layer in layers(env):
        if (statistics := vars(layer).get("obs_rms")) is None:
            continue
        parts = statistics.values() if isinstance(statistics, dict) else [statistics]
        if getattr(layer, "norm_obs", True) and all(part.count < 2 for part in parts):
            twins = [one for one in learnt if type(one) is type(layer)]
            if len(twins) != 1:
                raise ValueError(
                    f"{type(layer).__name__} in wrap has no statistics; load those of the "
                    f"training into its obs_rms, or for VecNormalize use {_LOAD_STATISTICS}"
                )
            layer.obs_rms = twins[0].obs_rms
        setattr(layer, "training" if is_sb3_env(layer) else "update_running_mean", False)


def _own_normaliser(
    adapted: Adapted, trained_on: AnyEnv, bare: SingleEnv, given: list[AnyEnv]
) -> Any:
    """The model's own ``VecNormalize``, where it is sure to belong on top of the given wrappers."""
    used = altering_layers(trained_on, bare)
    others = [type(one).__name__ for one in used if not hasattr(one, "norm_obs")]
    others += hidden_wrappers(trained_on)
    if others and adapted.wrap is None:
        raise ValueError(f"it was trained under {' and '.join(others)}; {_CURE}")
    if not any(hasattr(one, "norm_obs") for one in used):
        return None
    if any(hasattr(one, "norm_obs") for one in given):
        return None
    if not hasattr(used[0], "norm_obs") or len(given) != len(others):
        raise ValueError(f"wrap lacks the VecNormalize of its training; give {_LOAD_STATISTICS}")
    return used[0].normalize_obs
