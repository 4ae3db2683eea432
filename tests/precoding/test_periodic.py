"""wc-vp against exhaustive search, and what its users get. `pytest -s` prints the losses."""

import itertools
import pickle

import numpy as np
import pytest

import wcslp
from reference import rayleigh
from wcslp import metrics
from wcslp._precoding.methods import make_plan
from wcslp._precoding.plan import run_pieces
from wcslp._precoding.settings import Settings


def symbols_for(random, precoder, n):
    orders = precoder._plan.settings.alphabets.orders
    return random.integers(0, orders, (n, *precoder.channel.shape[:-1]))


def points_and_periods(precoder, symbols):
    alphabets = precoder._plan.settings.alphabets
    sides = np.sqrt(alphabets.orders)
    return alphabets.points(symbols), sides * np.sqrt(6 / (sides**2 - 1))


def perturbed_points(precoder, u, symbols):
    """Undoes u = G⁻¹ Hᴴ (HHᴴ + I/β)⁻¹ Φ on a stack, and checks Φ. Also gives the cost."""
    h, g = precoder.channel, precoder.distortion
    x = (u if g is None else u @ g.T).astype(complex)
    weighted = np.einsum("cak,nca->nck", np.linalg.pinv(h).conj(), x)
    phi = np.einsum("cka,nca->nck", h, x) + weighted / precoder.beta
    points, periods = points_and_periods(precoder, symbols)
    shifts = (phi / precoder._plan.aims - points) / periods
    np.testing.assert_allclose(shifts, np.round(shifts), atol=2e-3)
    return points + periods * np.round(shifts), np.sum(phi.conj() * weighted, axis=-1).real


def received(precoder, u):
    g = precoder.distortion
    return np.einsum("...ka,n...a->n...k", precoder.channel, u if g is None else u @ g.T)


def folded_misses(precoder, u, symbols):
    points, periods = points_and_periods(precoder, symbols)
    offsets = (received(precoder, u) / precoder.gains - points) / periods
    return (offsets - np.round(offsets)) * periods


@pytest.mark.parametrize(("size", "reach"), [(2, 3), (3, 2), (4, 1)])
def test_the_loss_to_exhaustive_search(random, size, reach):
    stack = rayleigh(random, 60, size, size)
    precoder = wcslp.Precoder(stack, "16qam", "wc-vp", snr_db=0, beta=8)
    symbols = symbols_for(random, precoder, 5)
    points, periods = points_and_periods(precoder, symbols)
    shifts = np.array(list(itertools.product(range(-reach, reach + 1), repeat=2 * size)), float)
    shifts = shifts.view(complex) * periods
    least = np.empty(symbols.shape[:2])
    for index, h in enumerate(stack):
        whitener = np.linalg.inv(np.linalg.cholesky(h @ h.conj().T + np.eye(size) / 8)).T
        a, b = (points[:, index] @ whitener).view(float), (shifts @ whitener).view(float)
        least[:, index] = (2 * a @ b.T + np.sum(b**2, axis=1)).min(axis=1) + np.sum(a**2, axis=1)
    for paths, most_db in (1, 0.6), (2, 0.2), (3, 0.08), (4, 0.04), (8, 0.01), (64, 0.001):
        precoder.paths = paths
        cost = perturbed_points(precoder, precoder.precode(symbols), symbols)[1]
        loss = 10 * np.log10(cost.mean() / np.minimum(least, cost).mean())
        print(f"{size}×{size}, {paths} paths: {loss:.3f} dB, {np.mean(cost < 1.001 * least):.1%}")
        assert loss < most_db and np.mean(cost < 0.999 * least) < 0.02  # beyond the reach


def best_first(h, points, beta, paths):
    """The same search for one vector, with points in periods, by sorting lists."""
    gram, order = h @ h.conj().T + np.eye(len(h)) / beta, []
    left = gram.copy()
    for _ in h:
        order.append(min(set(range(len(h))) - set(order), key=lambda k: left[k, k].real))
        left = left - np.outer(left[:, order[-1]], left[order[-1]]) / left[order[-1], order[-1]]
    root, kept = np.linalg.cholesky(gram[np.ix_(order, order)]), [np.zeros(0)]
    for k, user in enumerate(order):
        children = []
        for path in kept:
            miss = points[user] - root[k, :k] @ path
            miss -= np.floor(miss.real) + 1j * np.floor(miss.imag)
            children += [np.r_[path, (miss - z) / root[k, k]] for z in (0, 1, 1j, 1 + 1j)]
        kept = sorted(children, key=np.linalg.norm)[:paths]
    return np.linalg.norm(kept[0]) ** 2


@pytest.mark.parametrize("paths", [1, 2, 3, 4, 7, 16, 40])
def test_each_width_keeps_the_best_paths(simd, random, paths):
    precoder = wcslp.Precoder(rayleigh(random, 3, 12, 12), "64qam", "wc-vp", 0, paths=paths)
    symbols = symbols_for(random, precoder, 2)
    points, periods = points_and_periods(precoder, symbols)
    expected = [
        [best_first(h, p, 10, paths) for h, p in zip(precoder.channel, row, strict=True)]
        for row in points / periods
    ]
    cost = perturbed_points(precoder, precoder.precode(symbols), symbols)[1]
    np.testing.assert_allclose(cost / periods[0] ** 2, expected, rtol=1e-3)


def test_any_size_is_an_image_whatever_the_stack_the_cuts_and_the_threads(simd, random):
    for _ in range(20):
        k = int(random.choice([1, 2, 3, 5, 8, 17, 32]))
        n = k + int(random.choice([1, 2, 9]))
        stack = rayleigh(random, int(random.choice([1, 2, 3, 9, 16, 37])), k, n)
        options = {
            "constellation": list(random.choice(["qpsk", "16qam", "256qam", "4096qam"], k)),
            "method": "wc-vp",
            "snr_db": random.uniform(10, 25, k),
            "beta": random.choice([1, 30, np.inf]),
            "distortion": np.eye(n) + rayleigh(random, n, n) / n if random.random() < 0.3 else None,
            "paths": int(random.choice([1, 4, 5, 20])),
        }
        precoder = wcslp.Precoder(stack, **options)
        symbols = symbols_for(random, precoder, int(random.choice([1, 13, 70])))
        u = np.empty((*symbols.shape[:2], n), np.complex64)
        totals = precoder._plan.run(symbols, u)
        assert totals.cost == pytest.approx(perturbed_points(precoder, u, symbols)[1].sum(), 1e-3)
        assert totals.power == pytest.approx(np.sum(np.abs(u) ** 2), 1e-4)

        plan, cut = wcslp.Precoder(stack, threads=3, **options)._plan, random.integers(len(u))
        streams = [np.zeros(u.shape[:2], np.complex64) for _ in range(n)]
        given = list(np.moveaxis(symbols.astype("u2"), -1, 0))
        run_pieces([(plan, 0, cut), (plan, cut, len(u))], given, streams)
        np.testing.assert_array_equal(np.stack(streams, -1), u)
        alone = wcslp.Precoder(stack[-1], **options)
        np.testing.assert_array_equal(alone.precode(symbols[:, -1]), u[:, -1])


@pytest.mark.parametrize("shape", [(8, 8), (52, 4, 4)])
@pytest.mark.parametrize("beta", [0.3, "auto"])
def test_gains_leave_the_least_error_on_the_perturbed_points(simd, random, shape, beta):
    names = ["qpsk", "64qam", "16qam", "256qam"] * (shape[-1] // 4)
    g = np.diag(random.uniform(0.5, 2, shape[-1]))
    given = {"snr_db": np.resize([0, 6, 3], shape[-1]), "beta": beta, "power": 60, "distortion": g}
    h = rayleigh(random, *shape).reshape(-1, *shape[-2:])
    precoder = wcslp.Precoder(h, names, "wc-vp", **given)
    symbols = symbols_for(random, precoder, 8000 // len(h))
    u = precoder.precode(symbols)
    assert np.mean(np.sum(np.abs(u) ** 2, axis=-1)) == pytest.approx(60, rel=0.05)
    points, r = perturbed_points(precoder, u, symbols)[0], received(precoder, u)
    shared = np.mean(r * points.conj(), axis=0).real
    true, best = shared / np.mean(np.abs(points) ** 2, 0), (np.mean(np.abs(r) ** 2, 0) + 1) / shared
    best = np.minimum(best, np.minimum(1.5 * true, precoder._plan.aims))
    np.testing.assert_allclose(np.mean(precoder.gains / best, axis=0), 1, atol=0.05)
    left = np.mean(np.abs(r - precoder.gains * points) ** 2, axis=(0, 1))
    np.testing.assert_allclose(precoder._plan.interference.mean(axis=0), left, rtol=0.2)
    for matrix in precoder.matrix, precoder._plan.pilot_matrix:
        np.testing.assert_allclose(np.einsum("cka,cak->ck", h @ g, matrix), precoder.gains, 1e-3)
    linear = wcslp.Precoder(h, names, "rzf", beta=precoder.beta, distortion=g).matrix
    ratios = precoder.matrix / linear
    np.testing.assert_allclose(ratios, np.broadcast_to(ratios[:, :1].real, ratios.shape), 1e-2)


def test_the_rate_is_within_1_5_db_of_capacity(random):
    """At 8×8, capacity reaches 4.5 bits a user at 16.7 dB."""
    precoder = wcslp.Precoder(rayleigh(random, 800, 8, 8), "64qam", "wc-vp", beta="auto", power=66)
    u = precoder.precode(symbols := symbols_for(random, precoder, 4))
    y = (received(precoder, u) + rayleigh(random, *symbols.shape)) / precoder.gains
    assert np.mean(np.sum(np.abs(u) ** 2, axis=-1)) < 1.02 * 66
    assert metrics.bitwise_rate(symbols.reshape(-1, 8), y.reshape(-1, 8), "64qam", fold=True) > 4.5


def test_a_target_holds_and_the_precoders_constellation_folds(random):
    precoder = wcslp.Precoder(rayleigh(random, 30, 6, 6), "4096qam", "wc-vp", 50, beta="auto")
    symbols = symbols_for(random, precoder, 20)
    y = received(precoder, precoder.precode(symbols)) / precoder.gains
    np.testing.assert_allclose(precoder.gains, 10**2.5, rtol=1e-3)
    assert precoder.folds and not wcslp.Precoder(np.eye(2)).folds
    np.testing.assert_array_equal(precoder.constellation.detect(y), symbols)
    again = pickle.loads(pickle.dumps(precoder))
    np.testing.assert_array_equal(again.precode(symbols), precoder.precode(symbols))


def test_a_level_for_each_tone(random):
    h = rayleigh(random, 20, 4, 4) * np.geomspace(0.3, 3, 20)[:, None, None]
    precoder = wcslp.Precoder(h, "64qam", "wc-vp", power=1e5, beta="auto", level_per_tone=True)
    u = precoder.precode(symbols := symbols_for(random, precoder, 200))
    np.testing.assert_allclose(np.sum(np.abs(u) ** 2, axis=-1).mean(axis=0), 1e5, rtol=0.4)
    assert np.abs(folded_misses(precoder, u, symbols)).max() < 0.1


def test_idle_users_cost_nothing(simd, random):
    stack, names, served = rayleigh(random, 5, 5, 6), ["16qam", "qpsk"] * 2 + ["64qam"], [1, 2, 4]
    settings = Settings(5, 6, names, "wc-vp", beta=30)
    plan = make_plan(settings.serving((0, 1, 1, 0, 1)), stack)
    fewer = make_plan(settings.for_users(served), stack[:, served])
    symbols = random.integers(0, 4, (40, 5, 5))
    np.testing.assert_allclose(
        plan.precode(symbols), fewer.precode(symbols[..., served]), atol=1e-5
    )
    assert not plan.matrix()[..., [0, 3]].any() and not plan.gains()[:, [0, 3]].any()


def test_the_worst_distortion_adds_the_same_constant(random):
    h = rayleigh(random, 1, 4, 5)
    precoder = wcslp.Precoder(h, "16qam", "wc-vp", 15, beta=20, epsilon=0.3)
    u = precoder.precode(symbols := symbols_for(random, precoder, 50))
    expected = perturbed_points(precoder, u, symbols)[1] + 0.09 * (
        1 + 20 * np.linalg.norm(h[0], 2) ** 2
    )
    np.testing.assert_allclose(precoder.worst_case(u, symbols).cost, expected, rtol=1e-4)


@pytest.mark.parametrize("beta", ["auto", 1e4, 1e9, np.inf])
@pytest.mark.parametrize("count", [1, 40])
def test_nearly_singular_channels_keep_the_budget(random, beta, count):
    for spread in np.geomspace(1e-5, 0.1, 9):
        h = rayleigh(random, count, 4, 4)
        h[0, 2] = h[0, 0] + spread * h[0, 2]
        precoder = wcslp.Precoder(h, "16qam", "wc-vp", beta=beta, power=100)
        u = precoder.precode(symbols := symbols_for(random, precoder, 1500))
        assert np.mean(np.sum(np.abs(u) ** 2, axis=-1)) == pytest.approx(100, rel=0.1)
        if beta == np.inf:
            assert np.abs(folded_misses(precoder, u, symbols)).max() < 0.1


def test_extreme_inputs_never_give_nan(simd, random):
    answered = 0
    for _ in range(300):
        h = rayleigh(random, 3, 3) * 10 ** random.uniform(-40, 17, (random.choice([1, 3]), 1))
        h[1] = h[0] + h[1] * 10 ** random.uniform(-8, 0)
        options = {"beta": 10 ** random.uniform(-30, 60), "snr_db": random.uniform(-100, 100, 3)}
        try:
            precoder = wcslp.Precoder(
                h, "64qam", "wc-vp", power=random.choice([None, 1]), **options
            )
        except ValueError:
            continue
        answered += 1
        u = precoder.precode(random.integers(0, 64, (9, 3)))
        for values in u, precoder.gains, precoder.matrix, precoder._plan.interference:
            assert np.isfinite(values).all()
    assert answered > 50


@pytest.mark.parametrize(
    ("value", "reason"), [(np.nan, "holds NaN"), (1e20, "holds NaN"), (0, "is singular.*user 1")]
)
def test_a_bad_channel_is_named_or_costs_only_itself(simd, random, value, reason):
    stack, symbols = rayleigh(random, 20, 3, 4), random.integers(0, 4, (5, 20, 3))
    expected = wcslp.Precoder(stack, method="wc-vp", beta=np.inf).precode(symbols)
    stack[[11, 17], 1], expected[:, [11, 17]] = value, 0
    with pytest.raises(ValueError, match=f"channel 11 of the stack {reason}.*being channel 17"):
        wcslp.Precoder(stack, method="wc-vp", beta=np.inf)
    plan = make_plan(Settings(3, 4, method="wc-vp", beta=np.inf), stack, tolerant=True)
    np.testing.assert_array_equal(plan.precode(symbols), expected)
    assert np.isfinite(plan.pilot_matrix).all() and not plan.gains()[[11, 17]].any()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"constellation": ["qpsk", "8psk"]}, "square QAM.*user 1 has 8psk"),
        ({"constellation": [1, 1j, -1, -1j]}, "square QAM.*4 other points"),
        ({"peak": 1.0}, "wc-vp cannot take a peak"),
        ({"paths": 0}, "paths"),
    ],
)
def test_refusals(options, text):
    with pytest.raises(ValueError, match=text):
        wcslp.Precoder(np.eye(2), method="wc-vp", **options)


def test_symbols_out_of_range_are_named():
    with pytest.raises(ValueError, match="in row 1 for user 0"):
        wcslp.Precoder(np.eye(2), method="wc-vp").precode([[0, 1], [4, 0]])
