"""What is read from SciPy's laws, and where their conventions are not a textbook's."""

import math
import warnings

import pytest
from scipy import stats

import ruinlib as rl
from ruinlib._claims import scipy_families as families

GAMMA = stats.make_distribution(stats.gamma)(a=2)


@pytest.mark.parametrize(
    ("law", "family"),
    [
        (GAMMA, ("gamma", {"a": 2}, 0, 1)),
        (3 * GAMMA + 1, ("gamma", {"a": 2}, 1, 3)),
        (stats.exp(stats.Normal(mu=0, sigma=2)), ("lognorm", {"s": 2}, 0, 1)),
    ],
)
def test_scipys_private_wrappers_still_show_the_family(law, family):
    assert families.family_of(law) == family, "SciPy has changed; see _variable_family"


def test_scipys_base_class_still_shows_a_discrete_law():
    assert not families.is_discrete(GAMMA)
    if hasattr(stats, "Binomial"):  # from SciPy 1.16
        assert families.is_discrete(stats.Binomial(n=3, p=0.5)), "SciPy has changed"


def test_scipys_hooks_still_show_what_has_a_formula():
    assert families.mean_by_formula(stats.gamma(2)) == 2
    assert not families.lacks_density(stats.gamma(2))
    assert families.lacks_density(stats.rv_continuous(a=0)())


@pytest.mark.parametrize(
    ("given", "message", "mean", "meant"),
    [
        ("uniform(5, 95)", r"from 5 to 100.*scale=90", 52.5, "uniform(5, scale=95)"),
        ("randint(1, 6)", "ends at 5", 3, "randint(1, high=6)"),
        ("Compound(geom(0.2), [1])", "begin at 1.*loc=-1", 5, "Compound(geom(0.2, loc=0), [1])"),
    ],
)
def test_a_reader_is_told_of_scipys_convention(given, message, mean, meant):
    with pytest.warns(UserWarning, match=message):
        assert rl.claim_law(given).mean() == pytest.approx(mean)
    with warnings.catch_warnings(action="error"):
        assert rl.claim_law(meant).mean() == pytest.approx(mean)


@pytest.mark.parametrize("text", ["uniform(0, 95)", "uniform(10, 1)", "geom(0.2)"])
def test_what_cannot_be_mistaken_draws_no_warning(text):
    with warnings.catch_warnings(action="error"):
        rl.claim_law(text)


def test_a_laws_text_may_use_exp_log_and_sqrt():
    law = rl.claim_law("lognorm(sqrt(log(2)), scale=exp(5))")
    assert law.mean() == pytest.approx(math.exp(5) * math.sqrt(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(2)", "did you mean 'expon'"),
        ("expon(scale=log(-1))", r"log\(-1\) is not a real number"),
        ("expon(scale=exp(1000))", "no finite result"),
        ("expon(scale=sqrt([4]))", "cannot be read"),
    ],
)
def test_arithmetic_that_fails_says_why(text, message):
    with pytest.raises(ValueError, match=message):
        rl.claim_law(text)


@pytest.mark.parametrize("size", [10**10, (10**5, 10**5), -1, 2.5])
def test_a_sample_states_its_limit(size):
    with pytest.raises(ValueError, match="size must be a whole number from 0 to 1,000,000,000"):
        rl.claim_law("expon()").sample(size)
