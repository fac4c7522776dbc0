"""A claim law as a reader sees it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims import retained
from ruinlib._claims.law import Law
from ruinlib._claims.tabulated import conditioned
from ruinlib._treaties import Treaty
from ruinlib._types import Array

MAX_SAMPLE = 10**9  # claims, which take 8 GB


class ClaimLaw:
    """The distribution of a claim, whatever form it was given in.

    Get one from :func:`claim_law`, or as the ``claims`` of a model.
    """

    def __init__(self, _law: Law) -> None:
        self._law = _law

    def __repr__(self) -> str:
        return repr(self._law)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a claim law is immutable; make a new one to change {name}")
        super().__setattr__(name, value)

    def sf(self, x: ArrayLike) -> Any:
        r"""The tail :math:`\Pr(X > x)`.

        Parameters
        ----------
        x : array_like
            Amounts.

        Returns
        -------
        float or ndarray
            With the shape of ``x``.

        Examples
        --------
        >>> rl.claim_law([1, 2, 2, 7]).sf([0, 2])
        array([1.  , 0.25])
        """
        return self._law.sf(x)

    def cdf(self, x: ArrayLike) -> Any:
        r"""The distribution function :math:`\Pr(X \le x)`.

        Here and in :meth:`sf`, amounts that agree to twelve digits count as equal.

        Parameters
        ----------
        x : array_like
            Amounts.

        Returns
        -------
        float or ndarray
            With the shape of ``x``.

        Examples
        --------
        >>> rl.claim_law([1, 2, 2, 7]).cdf([0, 2])
        array([0.  , 0.75])
        """
        return self._law.cdf(x)

    def ppf(self, q: ArrayLike) -> Any:
        r"""The quantile, or value at risk: the least :math:`x` with :math:`\Pr(X \le x) \ge q`.

        A level that is reached but for rounding counts as reached. The levels 0 and 1 give the
        ends of :meth:`support`.

        Parameters
        ----------
        q : array_like
            Levels from 0 to 1.

        Returns
        -------
        float or ndarray
            With the shape of ``q``.

        Examples
        --------
        >>> rl.claim_law([1, 2, 2, 7]).ppf([0.75, 0.76])
        array([2., 7.])
        """
        return self._law.ppf(q)

    def mean(self) -> float:
        """The expected claim; it may be infinite.

        Examples
        --------
        >>> rl.claim_law("gamma(2, scale=3)").mean()
        6.0
        """
        return self._law.mean()

    def var(self) -> float:
        """The variance; it is infinite if the second moment is.

        Examples
        --------
        >>> rl.claim_law("gamma(2, scale=3)").var(), rl.claim_law("lomax(2)").var()
        (18.0, inf)
        """
        return self._law.var()

    def stop_loss(self, x: ArrayLike) -> Any:
        r"""The expected excess over :math:`x \ge 0`, :math:`\operatorname{E}(X - x)^+`.

        Parameters
        ----------
        x : array_like
            Amounts.

        Returns
        -------
        float or ndarray
            With the shape of ``x``.

        Examples
        --------
        >>> print(rl.claim_law([1, 2, 2, 7]).stop_loss(3))
        1.0
        """
        return self._law.stop_loss(x)

    def mgf(self, r: float) -> float:
        r"""The moment generating function :math:`\operatorname{E} e^{rX}`; it may be infinite.

        Parameters
        ----------
        r : float
            The exponent.

        Returns
        -------
        float

        Examples
        --------
        >>> round(rl.claim_law("expon()").mgf(0.5), 6), rl.claim_law("lomax(3)").mgf(0.5)
        (2.0, inf)
        """
        return self._law.mgf(r)

    def tail_index(self) -> float:
        r"""The :math:`\alpha` of a tail that varies regularly, like :math:`x^{-\alpha}`.

        Raises
        ------
        ValueError
            If the law is not known to have such a tail.

        Examples
        --------
        >>> rl.claim_law("lomax(3)").tail_index()
        3.0
        """
        return self._law.tail_index()

    def above(self, threshold: float) -> "ClaimLaw":
        """The law of a claim given that it exceeds a threshold, as reported claims do.

        Parameters
        ----------
        threshold : float
            An amount that a claim can exceed.

        Returns
        -------
        ClaimLaw
            Of the whole claim, and not of its excess.

        Examples
        --------
        >>> round(rl.claim_law("expon()").above(2).mean(), 6)
        3.0
        """
        return ClaimLaw(conditioned(self._law, checks.number("threshold", threshold, 0)))

    def retained(self, treaty: Treaty) -> "ClaimLaw":
        """The law of the part of a claim that the insurer keeps under a treaty.

        Parameters
        ----------
        treaty : Treaty

        Returns
        -------
        ClaimLaw

        Examples
        --------
        >>> round(rl.claim_law([1, 2, 2, 7]).retained(rl.ExcessOfLoss(3)).mean(), 6)
        2.0
        """
        return ClaimLaw(retained.retained(self._law, treaty))

    def ceded(self, treaty: Treaty) -> "ClaimLaw":
        """The law of the part of a claim that the reinsurer pays, zeros included.

        What a policy pays of a loss is ``ceded(ExcessOfLoss(deductible, limit))``. To leave the
        zeros out, follow it with ``above(0)``.

        Parameters
        ----------
        treaty : Treaty

        Returns
        -------
        ClaimLaw

        Examples
        --------
        >>> paid = rl.claim_law([1, 2, 2, 7]).ceded(rl.ExcessOfLoss(3))
        >>> round(paid.mean(), 6), round(paid.above(0).mean(), 6)
        (1.0, 4.0)
        """
        return ClaimLaw(retained.ceded(self._law, treaty))

    def sample(self, size: int | tuple[int, ...], seed: Any = None) -> Array:
        """Independent claims.

        Parameters
        ----------
        size : int or tuple
            The shape of the result, which may hold up to a billion claims.
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray

        Examples
        --------
        >>> rl.claim_law("expon()").sample((2, 3), seed=1).shape
        (2, 3)
        """
        sides = np.ravel(size).tolist()
        shape = [checks.whole_number("size", side, 0, MAX_SAMPLE) for side in sides]
        count = checks.whole_number("size", math.prod(shape), 0, MAX_SAMPLE)
        return self._law.draw(count, np.random.default_rng(seed)).reshape(shape)

    def support(self) -> tuple[float, float]:
        """The smallest and the largest possible claim.

        Examples
        --------
        >>> rl.claim_law("pareto(2, scale=5)").support()
        (5.0, inf)
        """
        return self._law.support()


def law_of(claims: ClaimLaw) -> Law:
    """The one way from the public class to what is behind it."""
    return claims._law
