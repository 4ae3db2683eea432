"""The reduction to NNLS, and the worst-case distortion, against semidefinite programs."""

import cvxpy as cp
import numpy as np
import pytest

import wcslp
from reference import cone, rayleigh, real, stack, worst_error
from wcslp._symbols.constellations import nearest_targets


def worst_cost(h, x, target, beta, epsilon):
    """A variable that bounds the cost over the ball, and its constraint by the S-lemma."""
    a = np.vstack([np.eye(2 * h.shape[1]), np.sqrt(beta) * real(h)])
    m, n = a.shape
    nominal = cp.reshape(cp.hstack([x, np.sqrt(beta) * (real(h) @ x - target)]), (m, 1), "F")
    bound, multiplier = cp.Variable((1, 1)), cp.Variable(nonneg=True)
    matrix = cp.bmat(
        [
            [bound - multiplier, np.zeros((1, n)), nominal.T],
            [np.zeros((n, 1)), multiplier * np.eye(n), epsilon * a.T],
            [nominal, epsilon * a, np.eye(m)],
        ]
    )
    return cp.Problem(cp.Minimize(bound), [matrix >> 0])


@pytest.mark.parametrize(
    ("name", "beta", "epsilon"), [("8psk", 1, 0.56), ("16qam", 10, 0.1), ("bpsk", 3, 1.5)]
)
def test_the_exact_solution_solves_the_min_max_problem(random, name, beta, epsilon):
    h, g = rayleigh(random, 3, 4), np.eye(4) + 0.2 * rayleigh(random, 4, 4)
    precoder = wcslp.Precoder(h, name, beta=beta, epsilon=epsilon, distortion=g)
    c = precoder.constellation
    symbols = np.array([[0, 1, c.order - 1]])
    b = stack(cone(c, symbols[0]))
    u, t = cp.Variable(8), cp.Variable(b.shape[1], nonneg=True)
    target = stack(10**0.5 * c.points[symbols[0]]) + b @ t
    optimum = worst_cost(h, real(g) @ u, target, beta, epsilon).solve(cp.CLARABEL)

    ours = precoder.precode(symbols)
    assert worst_error(stack(ours[0])[None], u.value[None]) < 1e-3
    assert precoder.worst_case(ours, symbols).cost[0] == pytest.approx(optimum, rel=1e-5)
    plan = precoder._plan
    closed_form = plan.run(symbols, ours).cost + plan.cost_of_distortion()
    assert closed_form == pytest.approx(optimum, rel=1e-5)


def test_the_optimum_does_not_depend_on_epsilon(random):
    h, symbols = rayleigh(random, 4, 4), random.integers(0, 4, (9, 4))
    small, large = (wcslp.Precoder(h, epsilon=e).precode(symbols) for e in (0, 3))
    np.testing.assert_array_equal(small, large)


@pytest.mark.parametrize("offset", [0, 1e-6, 0.01, 1, "hard case"])
def test_the_worst_case_of_any_u(random, offset):
    h, symbols = rayleigh(random, 2, 3), np.array([[5, 15]])  # inner points, so Φ is fixed
    precoder = wcslp.Precoder(h, "16qam", beta=2, epsilon=0.5)
    weak = np.linalg.svd(h)[2][1].conj()
    u = precoder.matrix @ precoder.constellation.points[symbols[0]]
    u = (u + (0.01 * weak if offset == "hard case" else offset * rayleigh(random, 3)))[None]
    target = nearest_targets(precoder.constellation, u @ h.T, symbols, np.full(2, 10**0.5))
    w, cost = precoder.worst_case(u, symbols)

    assert np.linalg.norm(w) == pytest.approx(0.5)
    attained = np.linalg.norm(u + w) ** 2 + 2 * np.linalg.norm((u + w) @ h.T - target) ** 2
    optimum = worst_cost(h, cp.Constant(stack(u[0])), stack(target[0]), 2, 0.5).solve(cp.CLARABEL)
    assert cost[0] == pytest.approx(attained) == pytest.approx(optimum, rel=1e-5)
