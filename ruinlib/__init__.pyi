from ._claims.forms import Compound, Mixture, claim_law
from ._claims.phase_type import PhaseType
from ._claims.public import ClaimLaw
from ._estimate import AccuracyWarning, Bounds, Estimate
from ._fitting.advice import Advice, Finding
from ._fitting.fit import FittedClaims, fit_claims
from ._models.classical.model import CramerLundberg
from ._models.discrete.markov_chain import MarkovChain
from ._models.discrete.model import DiscreteModel
from ._models.seasonal.model import SeasonalModel
from ._models.several.model import MultiRiskModel
from ._reading.claims import Claims, read_claims
from ._reading.errors import AmbiguousColumnError
from ._simulation.results import Simulation
from ._simulation.simulate import sample_paths, sample_ruins, simulate
from ._stock import Stock
from ._strategies.constant.strategy import ConstantStrategy, best_constant_strategy
from ._strategies.dynamic.strategy import OptimalStrategy, optimal_strategy
from ._treaties import ExcessOfLoss, QuotaShare, Treaty

__all__ = [
    "AccuracyWarning",
    "Advice",
    "AmbiguousColumnError",
    "Bounds",
    "ClaimLaw",
    "Claims",
    "Compound",
    "ConstantStrategy",
    "CramerLundberg",
    "DiscreteModel",
    "Estimate",
    "ExcessOfLoss",
    "Finding",
    "FittedClaims",
    "MarkovChain",
    "Mixture",
    "MultiRiskModel",
    "OptimalStrategy",
    "PhaseType",
    "QuotaShare",
    "SeasonalModel",
    "Simulation",
    "Stock",
    "Treaty",
    "best_constant_strategy",
    "claim_law",
    "fit_claims",
    "optimal_strategy",
    "read_claims",
    "sample_paths",
    "sample_ruins",
    "simulate",
]
