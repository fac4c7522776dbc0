"""What every model offers: to a reader, to the strategies, and to the simulator.

A public name must stay for ever, so a `Model` has few. All else is on its `RiskProcess` and its
`Simulator`, which the rest of the library gets from `process_of` and `simulator_of`.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ruinlib import _checks as checks
from ruinlib._claims.joint import JointLaw
from ruinlib._claims.law import Law
from ruinlib._estimate import Bounds, Estimate
from ruinlib._models import answers
from ruinlib._models.answers import Solver
from ruinlib._numerics.paths.jobs import Job
from ruinlib._numerics.paths.records import Experiment
from ruinlib._types import Array

ROULETTE_CLIMBS = 3  # a path lasts about so many times its climb to the roulette's first level


class CompoundPoisson(NamedTuple):
    """The constant rates of a surplus whose claims come as a Poisson process."""

    intensity: float
    premium: float
    diffusion: float
    expected_claims: float  # their amount in a unit of time


class RiskProcess(ABC):
    """The mathematics of a model. Its arguments have been checked, unless they are `object`."""

    takes_stock = True  # whether the model has `with_investment`

    @property
    @abstractmethod
    def scale(self) -> float:
        """A typical claim, or failing that some other positive amount that the model has."""

    @property
    @abstractmethod
    def risks(self) -> JointLaw:
        """The losses that treaties act on, with one margin for each treaty."""

    @abstractmethod
    def solver(self, horizon: object, start: object = None, floor: float = 0.0) -> Solver:
        """The way to ruin within `horizon`, or for ever if that is None.

        `start` is for a model whose rates depend on the time. Probabilities below `floor` need
        only the absolute accuracy of that one, which a solver is free to ignore.
        """

    @abstractmethod
    def cumulant_slope(self, r: float) -> float:
        """κ(r) / r, where κ(r) is the long-run growth of log E exp(−r U) in a unit of time."""

    @property
    def poisson(self) -> CompoundPoisson | None:
        """The rates, if they describe the process; first-order conditions and control need them."""
        return None

    @property
    def averaged(self) -> "Model | None":
        """If the rates change with time, the model with their means and the same cumulant."""
        return None

    def investment_factors(self, start: object) -> Bounds:
        """The constants in `ConstantStrategy.bounds`."""
        raise ValueError("these bounds are for one risk in continuous time; use lundberg_bound")

    @property
    def several(self) -> bool:
        return len(self.risks.margins) > 1

    @property
    def severity(self) -> Law:
        """The claim law, where there is only one risk."""
        (law,) = self.risks.margins
        return law

    def capitals(self, capital: object) -> Array:
        return answers.capitals(capital, self.scale)


class Simulator(ABC):
    """How the paths of a model, or of a model under a dynamic strategy, are drawn."""

    axes: tuple[int, ...] = ()  # of the states that paths start from

    @abstractmethod
    def capitals(self, capital: object) -> Array:
        """The reader's capitals, checked."""

    @abstractmethod
    def timing(self, horizon: object, step: object) -> tuple[float, float]:
        """The horizon, infinite for ever; and the time between looks, 0 to watch all the time."""

    def checked_start(self, start: object, whole_paths: bool) -> Any:
        """What `jobs` is given as `start`."""
        if start is not None:
            raise ValueError(f"start is for a seasonal model, got {checks.show(start)} without one")

    @abstractmethod
    def known_for_ever(self) -> float | None:
        """1 if ultimate ruin is certain, 0 if it is impossible, and otherwise None."""

    @abstractmethod
    def jobs(self, experiment: Experiment, start: Any, whole_paths: bool) -> list[Job]:
        """Jobs that between them cover each capital and state once.

        With `whole_paths` there is one capital, and there must be one job that draws real paths.
        """


class Model(ABC):
    """A public model: a frozen dataclass of the reader's arguments."""

    @property
    @abstractmethod
    def _process(self) -> RiskProcess: ...

    @abstractmethod
    def _simulator(self) -> Simulator: ...

    @abstractmethod
    def with_reinsurance(self, treaty: Any, loading: Any) -> "Model": ...

    @abstractmethod
    def net_profit(self) -> float: ...

    @abstractmethod
    def adjustment_coefficient(self) -> float: ...

    def ruin_probability(
        self, capital: ArrayLike, horizon: float | None = None, rtol: float | None = None
    ) -> Estimate:
        r"""The probability :math:`\psi(u, T)` of ruin within a horizon, or ever.

        Parameters
        ----------
        capital : array_like
            The initial surplus :math:`u`.
        horizon : float, optional
            The time :math:`T`. By default there is no end.
        rtol : float, optional
            The relative tolerance. Each model states its default, and its longest horizon.

        Returns
        -------
        Estimate
            With the shape of ``capital``, and then the model's axes of states if it has any.

        Examples
        --------
        >>> model = rl.CramerLundberg("expon()", premium=1.1)
        >>> print(f"{model.ruin_probability(5):.4f} {model.ruin_probability(5, horizon=10):.4f}")
        0.5770 0.1906
        """
        process = self._process
        return answers.estimate(process.solver(horizon), process.capitals(capital), rtol)

    def required_capital(
        self, probability: ArrayLike, horizon: float | None = None, rtol: float | None = None
    ) -> Any:
        """The least capital whose ruin probability is at most a target.

        Parameters
        ----------
        probability : array_like
            The target, from 1e-50 to below 1.
        horizon, rtol : float, optional
            As for :meth:`ruin_probability`.

        Returns
        -------
        float or ndarray
            For each target and state; infinite where no capital is enough.

        Examples
        --------
        >>> print(f"{rl.CramerLundberg('expon()', premium=1.2).required_capital(0.005):.2f}")
        30.70
        """
        process = self._process
        return answers.least_capital(process.solver(horizon), probability, rtol, process.scale)


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise ValueError(f"model must be one of ruinlib's models, got {checks.show(model)}")
    return model


def process_of(model: Model) -> RiskProcess:
    return model._process


def simulator_of(model: Model) -> Simulator:
    return model._simulator()
