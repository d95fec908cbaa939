"""The callback behind ``LearningCurve``."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback


class RecordEvery(BaseCallback):
    def __init__(self, every: int, record: Callable[[Any, int], Any]) -> None:
        super().__init__()
        self._every, self._record, self._recorded = every, record, 0

    def _on_step(self) -> bool:
        if self.num_timesteps // self._every > self._recorded // self._every:
            self._evaluate()
        return True

    def _on_training_end(self) -> None:
        self._evaluate()

    def _evaluate(self) -> None:
        self._recorded = self.model.num_timesteps
        if ratio := self._record(self.model, self._recorded):
            self.logger.record("validation/ratio", ratio.value)
