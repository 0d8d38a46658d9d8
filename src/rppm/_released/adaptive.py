from rppm import steprules
from rppm.algorithms import adaptive_steps as adaptive_steps
from rppm.run.iterate import Iterate, Step
from rppm.steprules import curvature as curvature

SPECTRAL_BOUNDS = (1e-10, 1e10)


def decreases_enough(x: Iterate, y: Iterate, length: float, lam: float, last: Step | None) -> bool:
    return steprules.decreases_enough(x, Step(y, length, lam), last)


def spectral_lambda(x: Iterate, y: Iterate, length: float, lam: float) -> float:
    low, high = SPECTRAL_BOUNDS
    return min(max(steprules.spectral_lambda(x, Step(y, length, lam), lam), low), high)
