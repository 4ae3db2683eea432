"""Algorithm 1, and the evidence for each departure from the paper in docs/method.md."""

import numpy as np
import pytest
from scipy.optimize import brentq

import wcslp
from reference import cone, rayleigh, real, solve, stack, worst_error
from wcslp import IterativeOptions
from wcslp._precoding.iterative import lemma2_root
from wcslp._precoding.worst_case import secular_root

ITERATIVE = "wc-slp-iterative"


def secular(p, q, epsilon):
    """The largest root of ‖(P − μI)⁻¹ q‖ = ε, by bisection."""
    top = np.linalg.eigvalsh(p)[-1]

    def excess(mu):
        return np.linalg.norm(np.linalg.solve(p - mu * np.eye(len(p)), q)) - epsilon

    return brentq(excess, top * (1 + 1e-13), top + 1.01 * np.linalg.norm(q) / epsilon, xtol=1e-13)


def algorithm_1(h, alphabet, symbols, beta, epsilon, steps, momentum):
    """One vector, in the paper's real notation, line by line."""
    h, b = real(h), stack(cone(alphabet, symbols))
    ds = stack(10**0.5 * alphabet.points[symbols])
    p = h.T @ h + np.eye(h.shape[1]) / beta
    values = np.linalg.svd(b, compute_uv=False)
    kappa = values[0] / values[-1]
    phi = (kappa - 1) / (kappa + 1) if momentum == "nesterov" else 2 / (1 + kappa**0.5) - 1
    u, t, z = np.zeros(len(p)), np.zeros(b.shape[1]), np.zeros(b.shape[1])
    for _ in range(steps):
        q = p @ u - h.T @ (ds + b @ t)
        w = -np.linalg.solve(p - secular(p, q, epsilon) * np.eye(len(p)), q)
        t, before = np.maximum(z + b.T @ (h @ (u + w) - ds - b @ z) / values[0] ** 2, 0), t
        z = t + phi * (t - before)
        u = np.linalg.solve(p, h.T @ (ds + b @ t)) - w
    return u


@pytest.mark.parametrize("momentum", ["nesterov", "paper"])
@pytest.mark.parametrize("name", ["8psk", "16qam"])
def test_the_batch_follows_the_algorithm_line_by_line(random, name, momentum):
    h, g = rayleigh(random, 3, 4), rayleigh(random, 4, 4)
    options = IterativeOptions(15, tolerance=0, momentum=momentum)
    precoder = wcslp.Precoder(h, name, ITERATIVE, epsilon=0.3, distortion=g, iterative=options)
    symbols = random.integers(0, 4, (5, 3))
    expected = [algorithm_1(h, precoder.constellation, s, 10, 0.3, 15, momentum) for s in symbols]
    assert worst_error(stack(g @ precoder.precode(symbols).T).T, np.array(expected)) < 1e-5


@pytest.mark.parametrize("name", ["bpsk", "8psk", "16qam"])
def test_without_distortion_it_converges_to_the_exact_solution(random, name):
    h, options = rayleigh(random, 4, 4), IterativeOptions(5000, 1e-9)
    precoder = wcslp.Precoder(h, name, ITERATIVE, beta=2, iterative=options)
    symbols = random.integers(0, precoder.constellation.order, (20, 4))
    assert worst_error(precoder.precode(symbols), solve(h, symbols, name, 2)) < 1e-4


@pytest.mark.parametrize("beta", [1, 10, 100])
def test_with_distortion_it_cycles_above_the_optimum(random, beta):
    ratios, one_step, two_steps = [], [], []
    for _ in range(10):
        h, symbols = rayleigh(random, 8, 8), random.integers(0, 4, (3, 8))
        exact = wcslp.Precoder(h, beta=beta, epsilon=0.56)
        a, b, c = (
            wcslp.Precoder(
                h, method=ITERATIVE, beta=beta, epsilon=0.56, iterative=IterativeOptions(k, 0)
            )
            for k in (300, 301, 302)
        )
        first, second, third = (p.precode(symbols) for p in (a, b, c))
        one_step.extend(np.linalg.norm(first - second, axis=1))
        two_steps.extend(np.linalg.norm(first - third, axis=1))
        optimum = exact.worst_case(exact.precode(symbols), symbols).cost
        ratios.extend(a.cost_trace(symbols)[-1] / optimum)
    print(f"beta {beta}: median cost ratio {np.median(ratios):.2f}")
    print(f"u moves {np.median(one_step):.2g} in one step and {np.median(two_steps):.2g} in two")
    assert np.median(one_step) > max(0.05, 5 * np.median(two_steps))
    assert min(ratios) > 1 and 1.7 < np.median(ratios) < 4


def test_the_stopping_rule_does_not_depend_on_the_batch(random):
    precoder = wcslp.Precoder(rayleigh(random, 4, 4), method=ITERATIVE, beta=1, epsilon=0.2)
    symbols = random.integers(0, 4, (12, 4))
    alone = np.vstack([precoder.precode(row[None]) for row in symbols])
    assert worst_error(precoder.precode(symbols), alone) < 1e-6
    assert 2 < len(precoder.cost_trace(symbols)) < 200


def test_nesterovs_momentum_converges_sooner_than_the_printed_one(random):
    h, symbols = rayleigh(random, 8, 8), random.integers(0, 8, (200, 8))
    exact, errors = wcslp.Precoder(h, "8psk").precode(symbols), {}
    for momentum in ("nesterov", "paper"):
        options = IterativeOptions(50, 0, momentum=momentum)
        u = wcslp.Precoder(h, "8psk", ITERATIVE, iterative=options).precode(symbols)
        errors[momentum] = np.mean(
            np.linalg.norm(u - exact, axis=1) / np.linalg.norm(exact, axis=1)
        )
    print(errors)
    assert errors["nesterov"] < 0.9 * errors["paper"]


def first_step(random, beta=10):
    """P's eigenvalues and q at u = 0, in P's eigenvectors."""
    left, gains, _ = np.linalg.svd(rayleigh(random, 8, 8))
    target = 10**0.5 * wcslp.constellation("qpsk").points[random.integers(0, 4, 8)]
    return gains**2 + 1 / beta, -(gains * (left.conj().T @ target))[None]


def test_the_root_lies_in_theorem_1s_interval_and_lemma_2_misses_it(random):
    ratios = []
    for _ in range(50):
        eigenvalues, q = first_step(random)
        root = eigenvalues[0] + secular_root(q, eigenvalues, 0.05)[0]
        assert root == pytest.approx(secular(np.diag(eigenvalues), q[0], 0.05))
        assert eigenvalues[0] < root <= eigenvalues[0] + np.linalg.norm(q) / 0.05
        ratios.append(lemma2_root(q, eigenvalues, 0.05)[0] / root)
    print("Lemma 2 / root:", np.percentile(ratios, [0, 50, 100]))
    assert np.median(ratios) > 1.3


def test_lemma_2_is_an_option_that_stays_in_the_ball(random):
    h, symbols = rayleigh(random, 4, 4), np.array([[5, 7, 13, 15]])  # inner points: t stays 0
    options = IterativeOptions(approximate_root=True)
    u = wcslp.Precoder(h, "16qam", ITERATIVE, epsilon=0.05, iterative=options).precode(symbols)
    true_root = wcslp.Precoder(h, "16qam", ITERATIVE, epsilon=0.05).precode(symbols)
    exact = wcslp.Precoder(h, "16qam").precode(symbols)
    assert np.linalg.norm(true_root - exact) == pytest.approx(0.05, rel=1e-3)
    assert np.linalg.norm(u - exact) < 0.045


def test_the_printed_w_and_f_do_not_give_the_maximiser(random):
    h, x, target = real(rayleigh(random, 3, 3)), random.normal(size=6), random.normal(size=6)
    p, eye = h.T @ h + np.eye(6), np.eye(6)  # β = 1, G = I
    q = p @ x - h.T @ target

    def cost(w):
        return np.sum((x + w) ** 2) + np.sum((h @ (x + w) - target) ** 2)

    best = -np.linalg.solve(p - secular(p, q, 0.5) * eye, q)
    for printed in (h.T @ (h @ x - target), p @ x - target):
        assert cost(-np.linalg.solve(p - secular(p, printed, 0.5) * eye, printed)) < cost(best)
    off_sphere = np.linalg.solve(p - secular(h.T @ h, q, 0.5) * eye, q)
    assert np.linalg.norm(off_sphere) > 0.51


def test_inner_qam_points_stay_in_place(random):
    h, symbols = rayleigh(random, 4, 4), random.integers(0, 16, (100, 4))
    precoder = wcslp.Precoder(h, "16qam", "slp")
    moved = np.abs(
        precoder.precode(symbols) @ h.T / 10**0.5 - precoder.constellation.points[symbols]
    )
    inner = np.isin(symbols, [5, 7, 13, 15])
    assert moved[inner].max() < 1e-4 and moved[~inner].max() > 0.1


def test_the_papers_radius_fits_a_variance_of_0_02(random):
    assert wcslp.distortion_radius(0.02, 8, 0.99) == pytest.approx(0.566, abs=1e-3)
    assert wcslp.distortion_radius(0.1, 8, 0.99) == pytest.approx(1.265, abs=1e-3)
    norms = np.linalg.norm(0.3**0.5 * rayleigh(random, 100_000, 3), axis=1)
    assert np.mean(norms <= wcslp.distortion_radius(0.3, 3, 0.9)) == pytest.approx(0.9, abs=0.004)
