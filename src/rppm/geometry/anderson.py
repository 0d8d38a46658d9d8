"""Anderson's acceleration of an iteration that adds a step to its state until the steps vanish."""

import numpy as np

_MEMORY = 5
_IDENTITY = np.eye(_MEMORY)
_RIDGE = 1e-10  # keeps the weights bounded where the steps hardly change


class Anderson:
    """Replaces each step by the mix of recent ones that would leave the shortest next step."""

    def __init__(self, size: int) -> None:
        self._step_changes, self._target_changes = np.zeros((2, _MEMORY, size))
        self._gram, self._count = np.zeros((_MEMORY, _MEMORY)), 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def move(self, step: np.ndarray) -> np.ndarray:
        move = step
        if self._last:
            last_step, last_move = self._last
            row, self._count = self._count % _MEMORY, self._count + 1
            change = np.subtract(step, last_step, out=self._step_changes[row])
            np.add(change, last_move, out=self._target_changes[row])
            self._gram[row] = self._gram[:, row] = self._step_changes @ change
            if 0 < (ridge := _RIDGE * (self._gram.trace() + last_move @ last_move)) < np.inf:
                weights = np.linalg.solve(self._gram + ridge * _IDENTITY, self._step_changes @ step)
                move = step - weights @ self._target_changes
        self._last = step, move
        return move
