"""An imitation of the authors' Julia scripts, as a cross-check that needs no Julia.

The three methods are written out literally, on SPD matrices, with none of the solver's code or
safeguards. A problem is anything with g1, g2 and h, each of them None or with the functions `cost`
and `euclidean_gradient` of a matrix. It takes the authors' steps, but its inner solves count only
about half of the gradients that theirs do, so it is no guide to their speed.

No constant is fitted. Those of `TrustRegions` are the defaults of Manopt.jl 0.5.23. The others are
from adap_rppm.jl in github.com/mbortoloti/AdapRPPM, and from Example_6.2.4/example624.jl in
github.com/mbortoloti/AdapGRPPM:

    method     an inner solve starts at   and stops
    Adap-RPPM  z, with a fresh radius     at a move below 1e-12, or after 5000 steps
    DCA        x, with the last radius    at a gradient of 1e-10, or after 1000 steps
    DCPPA      z, with the last radius    at a gradient of 1e-6, or after 1000 steps

The script asks for 1e-10 in DCPPA too, but that version of Manopt.jl does not pass it on.

A point X is kept as a factor L with X = L·Lᵀ, and a tangent vector U as L⁻¹·U·L⁻ᵀ. Then the metric
is the dot product, and parallel transport along a step of `exp` changes nothing.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.linalg import cholesky

Matrix = np.ndarray
Steps = Iterator[tuple[Matrix, float, float]]
"""For each iteration: the new point, the length of the step, and λ."""

EPS = np.finfo(float).eps
DIFFERENCE = 2.0**-14  # Manopt.jl's length for the differences that stand in for a Hessian


# ---- The geometry


def is_diagonal(matrix: Matrix) -> bool:
    """On f1 and f2 every matrix is diagonal, and LAPACK would take long to find the same bits."""
    sizes = abs(matrix.diagonal())  # beyond 1e±100 LAPACK rescales, which changes its rounding
    return np.count_nonzero(matrix) == len(matrix) and 1e-100 < sizes.min() <= sizes.max() < 1e100


def inv(matrix: Matrix) -> Matrix:
    return np.diag(1 / matrix.diagonal()) if is_diagonal(matrix) else np.linalg.inv(matrix)


def spectral(function: Callable[[Matrix], Matrix], symmetric: Matrix) -> Matrix:
    """A function of a symmetric matrix, through its eigenvalues."""
    if is_diagonal(symmetric):
        return np.diag(function(symmetric.diagonal()))
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * function(values)) @ vectors.T


def length(vector: Matrix) -> float:
    return math.sqrt(np.vdot(vector, vector))


def exp(x: Matrix, vector: Matrix) -> Matrix:
    """The factor L·exp(U/2) of the point that the whitened vector U leads to."""
    return x @ spectral(np.exp, vector / 2)


def log(x: Matrix, y: Matrix) -> Matrix:
    """The whitened vector from x to y, which is log(L⁻¹·Y·L⁻ᵀ)."""
    between = inv(x) @ y
    return spectral(np.log, between @ between.T)


def log_adjoint(x: Matrix, y: Matrix, w: Matrix) -> Matrix:
    """The gradient of y ↦ ⟨w, log_x y⟩: w, moved to y and damped by the curvature."""
    at_x, singular, at_y = np.linalg.svd(inv(x) @ y)
    t = np.subtract.outer(np.log(singular), np.log(singular))
    damping = np.divide(t, np.sinh(t), out=np.ones_like(t), where=t != 0)
    return at_y.T @ (damping * (at_x.T @ w @ at_x)) @ at_y


def are_indistinguishable(x: Matrix, y: Matrix) -> bool:
    """Manifolds.jl gives two matrices the distance 0 if they differ by less than EPS.

    An inner solve from a tiny z therefore ends at once, and λ doubles. Without this rule, only 13
    of the authors' 19 iteration counts for f2 come out.
    """
    return scipy.linalg.norm((x @ x.T - y @ y.T).ravel()) < EPS  # this norm cannot overflow


def cost(term: Any, x: Matrix) -> float:
    return term.cost(x @ x.T) if term else 0.0


def gradient(term: Any, x: Matrix, converted: bool = True) -> Matrix:
    """The Riemannian gradient X·G·X, or the Euclidean gradient G mistaken for it."""
    if not term:
        return np.zeros_like(x)
    frame = x.T if converted else inv(x)
    return frame @ term.euclidean_gradient(x @ x.T) @ frame.T


# ---- Riemannian trust regions (Absil, Baker and Gallivan, 2007)


@dataclass
class TrustRegions:
    """Manopt.jl's `trust_regions`. One of these keeps its radius from one subproblem to the next.

    The radius starts at √dim/8 and stays below √dim. Let ρ be the real decrease over the predicted
    one, with 1e3·EPS·max(1, |f|) added to both. A step is taken if ρ > 0.1. The radius is quartered
    if ρ < 0.1, and doubled if ρ > 0.75 at the boundary. Truncated CG has κ = 0.1 and θ = 1.
    """

    n: int
    max_iterations: int
    min_gradient: float = 0.0
    min_move: float = 0.0

    def __post_init__(self) -> None:
        self.dimension = self.n * (self.n + 1) // 2
        self.radius = math.sqrt(self.dimension) / 8

    def minimise(self, f: Callable, grad_f: Callable, x: Matrix) -> Matrix:
        value = f(x)
        for _ in range(self.max_iterations):
            slope = grad_f(x)
            if length(slope) < self.min_gradient or not slope.any():
                break
            step, hessian_step, at_boundary = self.truncated_cg(grad_f, x, slope)
            trial = exp(x, step)
            trial_value, predicted = f(trial), -np.vdot(step, slope + hessian_step / 2)
            rounding = 1e3 * EPS * max(1, abs(value))
            rho = (value - trial_value + rounding) / (predicted + rounding)
            if rho < 0.1:
                self.radius /= 4
            elif rho > 0.75 and at_boundary:
                self.radius = min(2 * self.radius, math.sqrt(self.dimension))
            last = x  # a rejected step is a move of length 0
            if rho > 0.1:
                x, value = trial, trial_value
            if self.min_move and (length(step) < self.min_move or are_indistinguishable(last, x)):
                break
        return x

    def truncated_cg(self, grad_f: Callable, x: Matrix, slope: Matrix) -> tuple:
        """A step, its product with the Hessian, and whether it ends at the boundary."""
        step, residual, search = np.zeros_like(x), slope, -slope
        goal = length(slope) * min(0.1, length(slope))  # κ = 0.1 and θ = 1
        for _ in range(self.dimension):
            scale = DIFFERENCE / length(search)
            product = (grad_f(exp(x, scale * search)) - slope) / scale
            curvature, square = np.vdot(search, product), np.vdot(residual, residual)
            if curvature <= 0 or length(step + square / curvature * search) >= self.radius:
                a, b = np.vdot(search, search), np.vdot(step, search)
                reach = (math.sqrt(b * b + a * (self.radius**2 - np.vdot(step, step))) - b) / a
                return step + reach * search, residual + reach * product - slope, True
            step = step + square / curvature * search
            residual = residual + square / curvature * product
            if length(residual) <= goal:
                break
            search = np.vdot(residual, residual) / square * search - residual
        return step, residual - slope, False


def proximal(inner: TrustRegions, g: list, z: Matrix, lam: float, converted: bool) -> Matrix:
    """Minimise the sum of the terms g and λ/2·d²(·, z), starting at z."""
    return inner.minimise(
        lambda y: sum(cost(term, y) for term in g) + lam / 2 * length(log(y, z)) ** 2,
        lambda y: sum(gradient(term, y, converted) for term in g) - lam * log(y, z),
        z,
    )


def linearised(inner: TrustRegions, g: list, x: Matrix, w: Matrix, converted: bool) -> Matrix:
    """Minimise the sum of the terms g less ⟨w, log_x(·)⟩, starting at x."""
    return inner.minimise(
        lambda y: sum(cost(term, y) for term in g) - np.vdot(w, log(x, y)),
        lambda y: sum(gradient(term, y, converted) for term in g) - log_adjoint(x, y, w),
        x,
    )


# ---- The three methods


def adap_rppm(problem: Any, x0: Matrix, lambda0: float, tolerance: float) -> Steps:
    """The paper's Section 4. As in the script, a trial that overflows or throws doubles λ."""

    def f(x: Matrix) -> float:
        return cost(problem.g1, x) + cost(problem.g2, x) - cost(problem.h, x)

    x, lam = cholesky(x0), lambda0
    while lam < math.inf:
        direction = gradient(problem.h, x) - gradient(problem.g2, x)  # Step 1
        try:
            with np.errstate(all="raise", under="ignore"):
                z = exp(x, direction / lam)  # Step 1.2
                inner = TrustRegions(len(x), max_iterations=5000, min_move=1e-12)
                y = proximal(inner, [problem.g1], z, lam, converted=True)  # Step 2
                step = length(log(x, y))
                passes = step <= tolerance or f(y) - f(x) <= -lam / 4 * step**2  # Steps 3 and 4
        except (ArithmeticError, ValueError):
            passes = False
        if not passes:
            lam *= 2
            continue
        yield y @ y.T, step, lam
        if step <= tolerance:
            return
        x = y
    raise OverflowError("no trial passed, whatever λ")


def dca(problem: Any, x0: Matrix, tolerance: float, converted: bool) -> Steps:
    """Minimise g − ⟨w, log_x(·)⟩ at each step. The script has `converted=False`."""
    inner = TrustRegions(len(x0), max_iterations=1000, min_gradient=1e-10)
    x, step = cholesky(x0), math.inf
    while step > tolerance:
        w = gradient(problem.h, x, converted)
        y = linearised(inner, [problem.g1, problem.g2], x, w, converted)
        x, step = y, length(log(x, y))
        yield x @ x.T, step, 0.0


def dcppa(problem: Any, x0: Matrix, lam: float, tolerance: float, converted: bool) -> Steps:
    """Minimise g + λ/2·d²(·, exp_x(w/λ)) at each step. The script has `converted=False`."""
    inner = TrustRegions(len(x0), max_iterations=1000, min_gradient=1e-6)
    x, step = cholesky(x0), math.inf
    while step > tolerance:
        z = exp(x, gradient(problem.h, x, converted) / lam)
        y = proximal(inner, [problem.g1, problem.g2], z, lam, converted)
        x, step = y, length(log(x, y))
        yield x @ x.T, step, lam
