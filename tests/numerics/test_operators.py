import numpy as np
import pytest
from scipy import integrate

from ruinlib._claims.forms import as_law
from ruinlib._numerics.measures.lattices import common_span
from ruinlib._numerics.measures.phases import log_flow
from ruinlib._numerics.meshes import legendre, operators

EDGES = np.array([0, 0.001, 0.3, 1, 1.1, 4, 9.0])


def cubic(x):
    return 1 + x - 0.3 * x**3


def panel_integrals(function, kinks=()):
    """The first two Legendre coefficients on each panel, by adaptive quadrature."""

    def coefficient(a, b, k):
        def integrand(y):
            return function(y) * (2 * (y - a) / (b - a) - 1) ** k

        points = [x for x in kinks if a < x < b] or None
        return (2 * k + 1) / (b - a) * integrate.quad(integrand, a, b, points=points, limit=400)[0]

    return np.array([[coefficient(*EDGES[i : i + 2], k) for k in (0, 1)] for i in range(6)])


def test_convolution_and_tail_of_many_atoms():
    losses = np.random.default_rng(0).exponential(2, size=150)
    measure = as_law(losses).measure
    f = legendre.project(cubic, EDGES).ravel()
    got = operators.convolution(measure, EDGES) @ f + operators.project_tail(measure, EDGES)
    want = panel_integrals(lambda y: np.where(losses <= y, cubic(y - losses), 1).mean(), losses)
    assert got.reshape(6, -1)[:, :2] == pytest.approx(want, rel=1e-9, abs=1e-11)


def test_convolution_with_a_density():
    measure = as_law("lomax(2)").measure
    f = legendre.project(cubic, EDGES).ravel()

    def exact(y):
        return integrate.quad(lambda z: cubic(y - z) * 2 / (1 + z) ** 3, 0, y)[0]

    got = (operators.convolution(measure, EDGES) @ f).reshape(6, -1)[:, :2]
    assert got == pytest.approx(panel_integrals(exact), rel=1e-9)
    y = np.array([0.0005, 1, 8.5])
    assert operators.convolve_at(measure, EDGES, f[None], y)[0] == pytest.approx([*map(exact, y)])


def test_rescaling():
    got = operators.rescaling(EDGES, 0.8, -0.4) @ legendre.project(cubic, EDGES).ravel()
    want = panel_integrals(lambda u: cubic(0.8 * u - 0.4) * (u >= 0.5), [0.5])
    assert got.reshape(6, -1)[:, :2] == pytest.approx(want, abs=1e-11)


def test_matrix_exponential_keeps_relative_accuracy():
    x = np.array([1e-3, 5, 1e4])
    generator = np.eye(20, k=1) - np.eye(20)
    erlang = 19 * np.log(x) - x - np.log(np.arange(1, 20)).sum()
    assert log_flow(np.eye(20)[0], generator, np.eye(20)[-1], x) == pytest.approx(erlang, rel=1e-12)


@pytest.mark.parametrize(
    ("values", "span"), [([0.1, 0.7, -0.3], 0.1), ([12.34, 263.25], 0.01), ([1, np.pi, np.e], 0)]
)
def test_common_span(values, span):
    assert common_span(np.array(values)) == pytest.approx(span)
