"""The callback behind ``LearningCurve``, and the runs that it tells apart."""

import hashlib
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback


@dataclass
class Training:
    """One model's training, over any number of calls of ``learn``."""

    label: str
    run: int
    model: Callable[[], BaseAlgorithm | None]  # A weak reference.
    weights: str = ""  # Their checksum when it last stopped. A model that was saved then goes on.
    steps: int = 0
    uncounted: int = 0  # The steps from before SB3 last set its counter back.

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"model": type(None)}


class RecordEvery(BaseCallback):
    """The callback that records a model on a learning curve every so many steps.

    ``trainings`` is shared by all callbacks of a curve, and ``new_run`` numbers one more.
    """

    def __init__(
        self,
        every: int,
        label: str,
        trainings: list[Training],
        new_run: Callable[[BaseAlgorithm], int],
        record: Callable[[BaseAlgorithm, int, int], Sequence[float] | None],
    ) -> None:
        super().__init__()
        self._every, self._label, self._trainings = every, label, trainings
        self._new_run, self._record = new_run, record

    def _on_training_start(self) -> None:
        own, weights = (
            [one for one in self._trainings if one.label == self._label],
            self._checksum(),
        )
        known = [one for one in own if one.model() is self.model]
        known += [one for one in own if one.weights == weights]
        if not known:
            known = [Training(self._label, self._new_run(self.model), type(None))]
            self._trainings += known
        training = self._training = known[0]
        training.model, training.weights = weakref.ref(self.model), ""
        if self.model.num_timesteps + training.uncounted < training.steps:
            training.uncounted = training.steps - self.model.num_timesteps
        self._recorded = self._steps()

    def _on_step(self) -> bool:
        if self._steps() // self._every > self._recorded // self._every:
            self._evaluate()
        return True

    def _on_training_end(self) -> None:
        self._evaluate()
        self.logger.dump(self.model.num_timesteps)  # SB3 has written its own last entry by now.
        self._training.weights = self._checksum()

    def _steps(self) -> int:
        return self.model.num_timesteps + self._training.uncounted

    def _checksum(self) -> str:
        tensors = self.model.policy.state_dict().values()
        return hashlib.sha256(b"".join(t.cpu().numpy().tobytes() for t in tensors)).hexdigest()

    def _evaluate(self) -> None:
        self._recorded = self._training.steps = self._steps()
        if ratio := self._record(self.model, self._recorded, self._training.run):
            self.logger.record("validation/ratio", ratio[0])
