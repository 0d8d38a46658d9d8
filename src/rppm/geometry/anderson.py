"""Anderson's acceleration of an iteration that adds a step to its state until the steps vanish."""

import numpy as np

_RIDGE = 1e-10  # keeps the weights bounded where the steps hardly change


class Anderson:
    """Replaces each step by the mix of the last `memory` that would leave the shortest next step.

    This is the method of Walker and Ni (2011), Anderson Acceleration for Fixed-Point Iterations.
    """

    def __init__(self, size: int, memory: int = 5) -> None:
        # The differences of successive steps, and of their end points.
        self._changes = np.empty((2, memory, size))
        self._gram, self._count = np.zeros((memory, memory)), 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def move(self, step: np.ndarray) -> np.ndarray:
        move = step
        if self._last:
            last_step, last_move = self._last
            row, self._count = self._count % len(self._gram), self._count + 1
            steps, targets = self._changes[:, : self._count]
            gram = self._gram[: self._count, : self._count]
            np.add(np.subtract(step, last_step, out=steps[row]), last_move, out=targets[row])
            gram[row] = gram[:, row] = steps @ steps[row]
            if 0 < (ridge := _RIDGE * (gram.trace() + last_move @ last_move)) < np.inf:
                weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), steps @ step)
                move = step - weights @ targets
        self._last = step, move
        return move
