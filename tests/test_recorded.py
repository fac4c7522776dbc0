"""Where each recorded reference value comes from. Nothing here imports ruinlib."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import recorded
from oracles import laplace_ruin
from scipy import fft, integrate, optimize, signal, special, stats


def richardson(solve, h):
    """For a method of second order."""
    return (4 * np.asarray(solve(h / 2)) - np.asarray(solve(h))) / 3


@pytest.mark.parametrize(
    ("transform", "mean", "premium", "capital", "value"),
    [
        (lambda s: (1 + s) ** -3, 3, 4.5, [250], [recorded.ERLANG_FAR]),
        (lambda s: (1 + s) ** -2 / (1 + 1e4 * s), 10002, 12002.4, [1e4], [recorded.UNEQUAL_RISKS]),
    ],
)
def test_by_laplace_inversion(transform, mean, premium, capital, value):
    assert laplace_ruin(transform, mean, premium, capital) == pytest.approx(value, rel=1e-8, abs=0)


def lomax_ruin(shape, scale, premium, capital):
    """Laplace inversion along the negative axis, where the transform has its cut; a whole shape."""

    def density(y):
        z = -scale * y / capital
        tail = -np.exp(z) * (special.expi(-z) + 1j * np.pi)  # exp(z) E₁(z), just above the cut
        for n in range(1, shape):
            tail = (1 - z * tail) / n
        return -np.exp(-y) / y * (1 / (premium - scale * tail)).imag

    integral = integrate.quad(density, 0, 60, epsabs=0, epsrel=1e-11, limit=200)[0]
    return (premium - scale / (shape - 1)) * integral / np.pi


def test_lomax_claims_by_laplace_inversion():
    found = [lomax_ruin(2, 1, 1.1, u) for u in (10, 100, 1000)]
    assert found == pytest.approx(recorded.INFINITE_VARIANCE, rel=1e-8)
    assert lomax_ruin(3, 2, 1.2, recorded.LOMAX_CAPITAL) == pytest.approx(0.005, rel=1e-8)
    assert lomax_ruin(3, 2, 1.2, 1e4) == pytest.approx(recorded.LOMAX_FAR, rel=1e-8, abs=0)


def test_the_danish_fires_by_panjers_recursion():
    fires = pd.read_csv(Path(__file__).parents[1] / "data" / "danish-fire.csv")
    losses = fires[["Building", "Contents", "Profits"]].sum(axis=1).to_numpy()
    cells = 5000  # the ladder heights are rounded to the nearest point, and 100 is midway
    middles = (np.arange(cells) + 0.5) * 100 / (cells - 0.5)
    tail = np.array([np.maximum(losses - x, 0).mean() for x in middles]) / (1.2 * losses.mean())
    masses = -np.diff(tail, prepend=1 / 1.2)
    psi = signal.lfilter([1], np.eye(1, cells)[0] - masses, tail)
    assert psi[-1] == pytest.approx(recorded.DANISH_FIRES, rel=1e-5)


def test_the_best_retention_by_a_search():
    def coefficient(b):
        premium = 1.5 - 1.7 * np.exp(-b)
        return optimize.brentq(
            lambda r: np.expm1((r - 1) * b) / (r - 1) - premium, 0.1, 0.99, xtol=1e-15
        )

    # At the maximum, exp(Rb) = 1 + η.
    best = optimize.brentq(lambda b: b * coefficient(b) - np.log(1.7), 0.6, 0.7, xtol=1e-14)
    assert best == pytest.approx(recorded.BEST_RETENTION, rel=1e-9)
    assert coefficient(best) > max(coefficient(best - 1e-3), coefficient(best + 1e-3))


def test_the_strong_season_by_operator_splitting():
    def solve(h):
        """Strang's splitting, back in time: in one step, the premium moves ψ by one point."""
        u, step = np.arange(0, 80, h), h / 1.5
        decay, mean, tail = np.exp(-h), -np.expm1(-h) / h, np.exp(-u)

        def jumps(psi):
            """E ψ(u − X) − ψ(u), which is exact for a ψ that is linear between the points."""
            cells = np.append(1.0, (1 - mean) * psi[1:] + (mean - decay) * psi[:-1])
            return signal.lfilter([1], [1, -decay], cells) - psi

        def claims(psi, expected):
            first = jumps(psi)
            second = jumps(first) - tail  # a change in ψ is 0 below zero, and not 1
            return psi + expected * first + expected**2 / 2 * second

        times = np.linspace(12, 0, 2 * round(12 / step) + 1)
        halves = np.tile(-np.diff(times + 5.4 / np.pi * np.sin(np.pi * times / 6)), 20)
        psi = claims(np.exp(-u / 3) / 1.5, halves[0])
        # The half steps of claims between two moves are taken as one.
        for expected in np.append(halves[1:], 0).reshape(-1, 2).sum(axis=1):
            psi = claims(np.append(psi[1:], 0.0), expected)
        return np.interp([0, 5, 20], u, psi)

    assert richardson(solve, 0.05) == pytest.approx(recorded.STRONG_SEASON, rel=1e-5)


@pytest.mark.parametrize(
    ("amount", "capital", "value", "rtol"),
    [
        (0, [5, 40], recorded.WHOLE_TIMES, 1e-5),
        (7.376286321644, [5], [recorded.WHOLE_TIMES_INVESTED], 2e-5),
    ],
)
def test_whole_times_by_a_recursion_on_a_grid(amount, capital, value, rtol):
    def solve(h):
        """A period's loss is rounded to the grid, and the surplus lies midway between points."""
        size, cells = round(409.6 / h), round(300 / h)
        x = h * fft.fftfreq(size, 1 / size)

        def transform(law):
            return fft.rfft(law.cdf(x + h / 2) - law.cdf(x - h / 2))

        loss = np.exp(transform(stats.expon(scale=1 / 1.1)) - 1)
        loss *= transform(stats.norm(-1 - 0.01 * amount, 0.1 * amount or 1e-9))
        psi = np.zeros(size)
        for _ in range(1000):
            psi[cells:] = x[cells:] > -50  # safe above the grid; the rest wraps round to below zero
            psi = fft.irfft(fft.rfft(psi) * loss, size)
        return np.interp(capital, h * (np.arange(cells) + 0.5), psi[:cells])

    assert richardson(solve, 0.05) == pytest.approx(value, rel=rtol)


def least_ruin(g, u, slopes, capital):
    """From g on a grid and its slope there, which ends up falling exponentially."""
    total = g[-1] + slopes[-1] * (u[-1] - u[-2]) / np.log(slopes[-2] / slopes[-1])
    return 1 - np.interp(capital, u, g) / total


@pytest.mark.parametrize(
    ("premium", "loading", "reward", "value"),
    [
        (1.5, 0.7, 0, recorded.DYNAMIC_SHARE),
        (1.1, None, 0.08, recorded.DYNAMIC_STOCK),
        (1.0, 0.2, 0.08, recorded.DYNAMIC_BOTH),
    ],
)
def test_share_and_stock_by_differential_equations(premium, loading, reward, value):
    """For exponential claims, D = g(u) − E g(u − bX) obeys D′ = g′ − D / b, for each share b."""
    b = np.linspace(0.02, 1, 1961) if loading else np.ones(1)
    net = premium - (1 + (loading or 0)) * (1 - b)

    def slope(state):
        return state[1] if reward else (state[2:][net > 0] / net[net > 0]).min()

    def rates(_, state):
        v, costs = slope(state), state[2:]
        least = (costs - net * v).min()
        if loading:  # ceding everything leaves no claims, and a negative premium
            least = min(least, (1 + loading - premium) * v)
        bend = -reward * v**2 / least if reward else 0.0
        return np.concatenate([[v, bend], v - costs / b])

    # With a stock, D − c g′ starts as a square root.
    start = 1e-12
    first = (1 - np.sqrt(2 * reward * start / premium)) / premium
    u = np.linspace(0, 40, 401).clip(start)
    state = np.concatenate([[1, first], np.ones(len(b))])
    states = integrate.solve_ivp(
        rates, (start, 40), state, t_eval=u, rtol=1e-9, atol=1e-16, first_step=start / 10
    ).y
    slopes = [slope(each) for each in states.T]
    assert least_ruin(states[0], u, slopes, [0, 1, 5]) == pytest.approx(value, rel=1e-5)


def test_a_small_share_of_a_heavy_tail_by_product_integration():
    """The slope is linear between nodes, and is integrated exactly against each share's tail."""
    b = np.geomspace(5e-4, 1, 300)[:, None]

    def solve(h):
        u = h * np.arange(round(180 / h))
        base = 1 + u / (9 * b)
        once, twice = b * base**-9, 9 / 8 * b**2 * base**-8  # the tail's integrals
        hats = np.ascontiguousarray(np.diff(twice, 2)[:, ::-1]) / h
        means = -np.diff(twice) / h
        net = 1.7 * b[:, 0] - 0.2 - (once[:, 0] - means[:, 0])
        v, w = np.full(len(u), 1 / 1.5), 0.0

        def gap(shortfall, k, known, before):
            v[k] = v[k - 1] * np.exp(-0.08 * h / ((before + shortfall) / 2))
            return np.min(known - (net + shortfall) * v[k])

        for k in range(1, len(u)):
            known = base[:, k] ** -10 + (means[:, k - 1] - once[:, k]) * v[0]
            known += hats[:, hats.shape[1] - k + 1 :] @ v[1:k]
            w = optimize.brentq(gap, 1e-6, 10, args=(k, known, w))
        rises = h * np.diff(v) / np.diff(np.log(v))
        return np.log((rises[round(160 / h) :].sum() + v[-1] * w / 0.08) / (1 + rises.sum()))

    assert np.exp(richardson(solve, 0.1)) == pytest.approx(recorded.DYNAMIC_FAR, rel=1e-4, abs=0)


def controlled_pair(b, net, mean, h, top, capital):
    """A share b of a unit exponential risk, and a layer of another: the trapezoid rule.

    `net` gives the premium from the shares and the retentions. With G(u) = E g(u − bX), a claim
    costs g − G, plus the rise of G over the retention weighted by the second risk's tail.
    """
    u, cells = np.arange(0, top, h), round(2.5 * mean / h)
    premiums = net(b[:, None], np.append(h * np.arange(cells + 1), np.inf))
    premiums = np.where(premiums > 0, premiums, np.nan)
    weights = np.exp(-h * (np.arange(cells) + 0.5) / mean)
    decay = np.exp(-h / np.maximum(b, 1e-9))
    gap, rises = 1.0 * (b > 0), np.zeros((len(b), cells))  # g − G; G's rises, the newest first
    unlimited, slopes = 1 - gap, [1 / net(b.max(), np.inf)]
    for i in range(1, len(u)):
        rises, slope = np.roll(rises, 1, axis=1), slopes[-1]
        for _ in range(3):  # the newest slope is on both sides of the equation
            middle = (slopes[-1] + slope) / 2
            new_gap = gap * decay + middle * b * (1 - decay)
            rises[:, 0] = h * middle - (new_gap - gap)
            whole = unlimited * np.exp(-h / mean) + weights[0] * rises[:, 0]
            costs = np.column_stack([0 * b, np.cumsum(weights * rises, axis=1), whole])
            costs[:, i + 1 : -1] = np.inf  # a retention above the surplus is of no use
            slope = np.nanmin((new_gap[:, None] + costs) / premiums)
        gap, unlimited = new_gap, whole
        slopes.append(slope)
    return least_ruin(1 + integrate.cumulative_trapezoid(slopes, u, initial=0), u, slopes, capital)


def test_a_layer_on_an_even_grid():
    found = controlled_pair(
        np.zeros(1), lambda b, m: 1.5 - 1.7 * np.exp(-m) + 0 * b, 1, 0.002, 12, [0, 1, 5]
    )
    assert found == pytest.approx(recorded.DYNAMIC_LAYER, rel=2e-5)


def test_a_share_and_a_layer_on_an_even_grid():
    def net(b, m):
        return 4.5 - 1.7 * (1 - b) - 3.6 * np.exp(-m / 2)

    found = controlled_pair(np.linspace(0, 1, 51), net, 2, 0.02, 30, [0, 2, 10])
    assert found == pytest.approx(recorded.DYNAMIC_PAIR, rel=1e-4)
