import numpy as np
import pytest

from rppm.benchmark import denoising
from rppm.study import problems


@pytest.mark.parametrize(("count", "minimum"), [(8, 2.128924312), (496, 8.985135023)])
def test_the_minima_in_the_disc(count, minimum):
    result = denoising.chain(count, 0.5).solve()
    assert result.converged and result.cost == pytest.approx(minimum, abs=1e-6)
    assert result.prox_evaluations < 2 * 700


@pytest.mark.parametrize("signal", [denoising.chain(9, 0.2), denoising.image(3, 0.2)])
def test_the_cyclic_method_approaches_the_same_point_from_above(signal):
    result, problem = signal.solve(), problems.denoising(*signal[1:])
    early, late = signal.sweep(1, 100), signal.sweep(1, 1000)
    assert result.cost < problem.cost(late) < result.cost + (problem.cost(early) - result.cost) / 5
    np.testing.assert_allclose(late, result.point, atol=0.01)


def test_the_cyclic_method_is_stopped_as_soon_as_it_is_good_enough():
    signal = denoising.chain(8, 0.1)
    cost, target = problems.denoising(*signal[1:]).cost, signal.solve().cost * (1 + 1e-3)
    step_size, sweeps = denoising._fewest_sweeps(signal, target)
    assert cost(signal.sweep(step_size, sweeps)) <= target
    assert all(cost(signal.sweep(size, int(0.9 * sweeps))) > target for size in (0.25, 0.5, 1))


def test_memory_is_in_proportion_to_the_pixels():
    small, large = (
        denoising.peak_bytes(lambda side=side: denoising.image(side, 0.1).solve(max_iterations=2))
        for side in (12, 24)
    )
    assert large < 4.5 * small
