"""Slow, plain and exact ways to the same numbers. None of them imports ruinlib."""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

import mpmath
import numpy as np
from scipy import integrate, special, stats

INTEREST = ([0.03, 0.05], [[0.4, 0.6], [0.3, 0.7]])
PREMIUM = ([1.2, 1.15], [[0.2, 0.8], [0.3, 0.7]])


def fixed(value):
    return [value], [[1.0]]


def joint_states(interest, premium):
    states = list(product(interest[0], premium[0]))
    return states, np.kron(interest[1], premium[1])


def enumerate_paths(losses, capital, horizon, interest, premium):
    """Every path in rational arithmetic, so that a surplus of exactly zero is recognised."""
    states, transition = joint_states(interest, premium)
    states = [(1 + Fraction(str(i)), Fraction(str(c))) for i, c in states]
    losses = [Fraction(str(loss)) for loss in losses]
    alive = {(Fraction(str(capital)), s): np.eye(len(states))[s] for s in range(len(states))}
    ruined = np.zeros(len(states))
    for _ in range(horizon):
        arrived = defaultdict(float)
        for (surplus, s), weight in alive.items():
            for r in np.flatnonzero(transition[s]):
                arrived[surplus * states[r][0] + states[r][1], r] += weight * transition[s, r]
        alive = defaultdict(float)
        for ((surplus, r), weight), loss in product(arrived.items(), losses):
            if surplus < loss:
                ruined += weight / len(losses)
            else:
                alive[surplus - loss, r] += weight / len(losses)
    return ruined


def exponential_recursion(capitals, horizon, interest, premium, digits=60):
    """Unit exponential claims: Ψ is a finite sum of exponentials, as long as no rate is 0."""
    states, transition = joint_states(interest, premium)
    with mpmath.workdps(digits):
        terms = [{} for _ in states]  # for each state, {rate of decay: coefficient}
        for _ in range(horizon):
            after = []
            for (i, c), psi in zip(states, terms, strict=True):
                arrival = {rate: a / (1 - mpmath.mpf(rate)) for rate, a in psi.items()}
                arrival[Fraction(1)] = 1 - sum(arrival.values())
                growth = 1 + Fraction(str(i))
                after.append(
                    {r * growth: a * mpmath.exp(-mpmath.mpf(r) * c) for r, a in arrival.items()}
                )
            terms = [defaultdict(int) for _ in states]
            for s, r in product(range(len(states)), repeat=2):
                for rate, a in after[r].items():
                    terms[s][rate] += float(transition[s, r]) * a
        return np.array(
            [
                [
                    float(sum(a * mpmath.exp(-mpmath.mpf(rate) * u) for rate, a in psi.items()))
                    for psi in terms
                ]
                for u in capitals
            ]
        )


def exponential_without_interest(capital, horizon, premium):
    """The first-passage sum of a random walk with unit exponential claims."""
    n = np.arange(1, horizon + 1)
    level = capital + n * premium

    return np.exp(
        np.log(capital + premium) + (n - 2) * np.log(level) - level - special.gammaln(n)
    ).sum()


def skip_free_ruin(pmf, mean, capital):
    """Ruin for ever with whole claims and premium 1: the one-step equation, solved forwards."""
    with mpmath.workdps(80):
        survival = [(1 - mpmath.mpf(mean)) / pmf(0)]
        for u in range(capital):
            rest = sum(pmf(k) * survival[u + 1 - k] for k in range(1, u + 2))
            survival.append((survival[u] - rest) / pmf(0))
        return float(1 - survival[capital])


def agree(estimate, exact, rtol=1e-6):
    """The estimate meets its tolerance, and its error covers the true one."""
    exact = np.reshape(exact, estimate.shape)
    miss = np.abs(estimate.value - exact)
    assert np.all(miss <= rtol * exact), (estimate.value, exact)
    assert np.all(miss <= estimate.error + 1e-13 * exact), (miss, estimate.error)


def laplace_ruin(transform, mean, premium, capital, diffusion=0, digits=60):
    """Ruin for ever at intensity 1, by inverting its Laplace transform."""
    with mpmath.workdps(digits):
        c, half = mpmath.mpf(premium), mpmath.mpf(diffusion) ** 2 / 2

        def image(s):
            return 1 / s - (c - mean) / (c * s + half * s**2 + transform(s) - 1)

        return [float(mpmath.invertlaplace(image, u, method="talbot")) for u in capital]


def unit_claims_ruin(premium, capital):
    """Ruin for ever when every claim is 1 and the intensity is 1: a finite alternating sum."""
    with mpmath.workdps(200):
        rho, u = 1 / mpmath.mpf(premium), mpmath.mpf(capital)
        terms = (
            (rho * (k - u)) ** k / mpmath.factorial(k) * mpmath.exp(rho * (u - k))
            for k in range(int(capital) + 1)
        )
        return float(1 - (1 - rho) * sum(terms))


def unit_claims_ruin_by(premium, capital, horizon):
    """The same within a horizon: ruin means k claims before the time at which u + ct reaches k."""
    top = int(capital + max(premium, 0) * horizon) + 2
    alive, ruined, now = np.eye(1, top)[0], 0.0, 0.0
    crossings = [(k - capital) / premium for k in range(top + 1)] if premium else []
    for time in [*sorted(t for t in crossings if 0 < t < horizon), horizon]:
        room = np.floor(capital + premium * (now + time) / 2) - np.arange(top)
        ruined += alive @ stats.poisson.sf(room, time - now)
        alive = np.convolve(alive, stats.poisson.pmf(np.arange(top), time - now))[:top] * (
            room >= 0
        )
        now = time
    return ruined


def lattice_ruin_by(pmf, intensity, premium, period, capital, horizon, start=0.0):
    """Whole claims, and rates listed for equal parts of a period: their total's law, forwards.

    The total may reach a new whole number each time that capital and premium do.
    """
    intensity, premium = np.broadcast_arrays(np.atleast_1d(intensity), np.atleast_1d(premium))
    part = period / len(intensity)
    knots = part * np.arange(int((start + horizon) / part) + 3)
    claims, funds = (
        np.append(0, np.cumsum(np.resize(rate, len(knots) - 1) * part))
        for rate in (intensity, premium)
    )
    funds = funds - np.interp(start, knots, funds) + capital
    room = int(capital + 1e-9)
    levels = np.arange(room + 1, int(np.interp(start + horizon, knots, funds) + 1e-9) + 1)
    times = [start, *np.interp(levels - 1e-11, funds, knots), start + horizon]
    expected = np.diff(np.interp(times, knots, claims))
    counts = np.arange(int(expected.max() + 9 * np.sqrt(expected.max())) + 9 + 80 // len(pmf))
    size = min(room + len(expected), len(counts) * len(pmf))
    sums = [np.eye(1, size)[0]]
    for _ in counts[1:]:
        sums.append(np.convolve(sums[-1], pmf)[:size])
    sums = np.array(sums)
    past = 1 - sums.sum(axis=1) if size < len(counts) * len(pmf) else 0 * counts
    alive, ruined = np.ones(1), 0.0
    for weights in stats.poisson.pmf(counts, expected[:, None]):
        totals = np.convolve(alive, weights @ sums)
        ruined += totals[room + 1 :].sum() + alive.sum() * (weights @ past)
        alive, room = totals[: room + 1], room + 1
    return ruined


def lattice_ruin_ever(pmf, mean, premium, capital):
    """Whole claims and capital, at intensity 1: the trapezoid rule on the renewal equation."""
    tail = 1 - np.cumsum(np.pad(pmf, (0, capital + 1)))[: capital + 1]
    psi = [mean / premium]
    for u in range(1, capital + 1):
        known = np.array([0, *psi[::-1]])
        inside = tail[:u] @ (known[:-1] + known[1:]) / 2
        psi.append((mean - tail[:u].sum() + inside) / (premium - tail[0] / 2))
    return psi[-1]


def exponential_ruin_by(premium, capital, horizon):
    """Unit exponential claims at intensity 1: the integral of the density of the time of ruin."""
    c, u = premium, capital

    def density(t):
        z = 2 * np.sqrt(t * (u + c * t))
        bessel = special.ive(0, z) - c * t / (u + c * t) * special.ive(2, z)
        return np.exp(z - u - (1 + c) * t) * bessel

    cuts = np.append(0, np.geomspace(1e-6 * horizon, horizon, 80))
    return sum(integrate.quad(density, *pair, epsabs=0, epsrel=1e-11)[0] for pair in pairwise(cuts))


def perturbed_exponential_ruin_by(premium, diffusion, capital, horizon):
    """With a diffusion, E exp(−qτ) is a sum of two exponentials in u. Invert it in time."""
    with mpmath.workdps(40):
        c, half = mpmath.mpf(premium), mpmath.mpf(diffusion) ** 2 / 2

        def image(q):
            # (half r² − c r − 1 − q)(1 − r) + 1 = 0
            cubic = [-q, 1 + q - c, half + c, -half]
            roots = mpmath.polyroots(cubic, maxsteps=500, extraprec=200, asc=True)
            r, s = sorted(roots, key=lambda root: root.real)[1:]
            weight = s * (1 - r) / (s - r)
            return (weight * mpmath.exp(-r * capital) + (1 - weight) * mpmath.exp(-s * capital)) / q

        return float(mpmath.invertlaplace(image, horizon, method="dehoog"))


def controlled_on_atoms(losses, premium, loading, kept, retentions, h, top):
    """ψ(0) under the best retention, at intensity 1: Euler's method and a full search."""
    losses, u = np.asarray(losses), np.arange(0, top, h)
    g = np.ones(len(u))
    for i in range(len(u) - 1):
        paid = kept(losses, retentions(u[i] + h / 2)[:, None])
        net = premium - (1 + loading) * (losses - paid).mean(axis=1)
        left = u[i] + h / 2 - paid
        after = np.interp(left - h / 2, u[: i + 1], g[: i + 1]) * (left >= -1e-12)
        g[i + 1] = g[i] + h * ((g[i] - after.mean(axis=1))[net > 0] / net[net > 0]).min()
    return 1 - 1 / g[-1]


def controlled_by_search(tails, premiums, h):
    """The least ruin probability on the grid 0, h, 2h..., by trying every control at every point.

    `tails` has a row for each control: the tail of the kept claim on that grid. The intensity is 1.
    """
    tails, premiums = tails[premiums > h], premiums[premiums > h]
    size = tails.shape[1]
    backwards, weighted, slopes = np.ascontiguousarray(tails[:, ::-1]), np.zeros(size), []
    for i in range(size):  # the trapezoid rule, with g(0) = 1
        known = backwards[:, size - 1 - i : -1] @ weighted[:i] + tails[:, i]
        slopes.append(np.min(known / (premiums - h / 2 * (i > 0))))
        weighted[i] = slopes[i] * (h if i else h / 2)
    g = 1 + integrate.cumulative_trapezoid(slopes, dx=h, initial=0)
    return 1 - g / (g[-1] + slopes[-1] * h / np.log(slopes[-2] / slopes[-1]))
