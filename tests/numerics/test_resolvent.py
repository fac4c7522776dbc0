import numpy as np
import pytest

from ruinlib._claims.forms import as_law
from ruinlib._numerics.generator import Dynamics, Generator
from ruinlib._numerics.meshes.legendre import CHECK_ORDER, ORDER
from ruinlib._numerics.resolvent import Resolvent


@pytest.mark.parametrize("order", [ORDER, CHECK_ORDER])
@pytest.mark.parametrize("pole", [0, 4 + 3j])
@pytest.mark.parametrize(("drift", "variance"), [(3, 0), (3, 2), (0, 0.5), (-1, 0), (-1, 2)])
def test_the_sweep_solves_the_system(drift, variance, pole, order):
    edges = np.array([0, 0.1, 0.3, 1, 1.1, 4, 9])
    matrix, _ = Generator(edges)(Dynamics(as_law("gamma(2)").measure, 1, drift, variance))
    kept = np.arange(len(matrix)) % ORDER < order
    matrix = matrix[np.ix_(kept, kept)]
    f = np.cos(np.arange(kept.sum()))
    exact = np.linalg.solve(pole * np.eye(len(f)) - 0.7 * matrix, f)
    assert Resolvent(matrix, order, 0.7, pole)(f) == pytest.approx(exact, rel=1e-8, abs=1e-10)
