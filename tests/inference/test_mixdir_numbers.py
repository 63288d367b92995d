"""Numeric columns beside the categorical ones."""

import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture

from inference import InputError, mixdir
from inference.matching import adjusted_rand_index
from inference.mixdir import choice, enumeration, normal
from inference.mixdir.answers import Answers


def mixed(people=400, seed=0):
    """The questions tell class 0 from the rest, and only the numbers tell 1 from 2."""
    rng = np.random.default_rng(seed)
    members = rng.integers(3, size=people)
    codes = (rng.random((people, 4)) < np.where(members == 0, 0.9, 0.1)[:, None]).astype(int)
    numbers = rng.normal(np.array([[0, 0, 0], [-2, 2, 3], [2, -2, -3]])[members]) * [1, 10, 1000] + [0, 50, 0]
    return members, codes, np.where(rng.random(numbers.shape) < 0.1, np.nan, numbers)


def test_one_class_has_the_evidence_of_a_multivariate_t():
    values = np.random.default_rng(0).normal(40, 7, 12)
    shape = (np.eye(12) + 1 / normal.PRIOR_PEOPLE) * normal.PRIOR_RATE / normal.PRIOR_SHAPE * values.var()
    exact = stats.multivariate_t(np.full(12, values.mean()), shape, df=2 * normal.PRIOR_SHAPE).logpdf(values)
    fit = mixdir.fit(None, mixdir.Settings(classes=1), numbers=np.r_[values[:, None]])
    assert fit.elbo == pytest.approx(exact)


def test_the_expected_log_density_is_its_average_over_the_posterior():
    rng, values, scales = np.random.default_rng(0), np.array([[0.3], [1.1], [0.9], [-0.2]]), np.array([2.0])
    statistics = normal.features(values).sum(1, keepdims=True)
    mean, behind, shape, rate = (float(part[0, 0]) for part in normal.posterior(statistics))
    sd = rng.gamma(shape, 1 / rate, 400_000) ** -0.5
    sampled = stats.norm.logpdf(0.7 * 2, rng.normal(mean, sd / behind**0.5) * 2, sd * 2).mean()
    assert normal.expected_log_density(statistics, scales)[:, 0] @ [1, 0.7, 0.49] == pytest.approx(sampled, abs=0.005)


def test_classes_are_found_merged_and_split_again_with_blanks():
    members, codes, numbers = mixed()
    fit = choice.choose(Answers.checked(codes, numbers=numbers), mixdir.Settings()).fit
    assert len(fit.sizes) == 3
    assert np.all(np.diff(fit.trace) > 0)
    np.testing.assert_allclose(np.sort(fit.means[:, 1]), [30, 50, 70], atol=2.5)
    np.testing.assert_allclose(fit.deviations[:, 2], 1000, rtol=0.2)
    again = mixdir.split(mixdir.merge(fit, 0, 1), 0)
    for memberships in (fit.memberships, again.memberships, mixdir.predict(fit, codes, numbers)):
        assert adjusted_rand_index(members, memberships.argmax(1)) > 0.93
    assert set(mixdir.defining_questions(fit).order[:2]) & {4, 5, 6}


def test_weights_count_in_the_means():
    values, weights = np.random.default_rng(0).normal(size=(2000, 1)), np.ones(2000)
    weights[values[:, 0] > 0] = 3
    fit = mixdir.fit(None, mixdir.Settings(classes=1), numbers=values, weights=weights)
    assert fit.means[0, 0] == pytest.approx(np.average(values[:, 0], weights=weights), abs=1e-3)


def test_the_maximised_likelihood_is_scikit_learns():
    numbers = mixed()[2]
    numbers = numbers[np.isfinite(numbers).all(1)]
    peer = GaussianMixture(3, covariance_type="diag", tol=1e-10, n_init=3, random_state=0).fit(numbers)
    fits = enumeration.ladder(Answers.checked(None, numbers=numbers), 3)
    assert fits.criteria()["bic"][2] == pytest.approx(peer.bic(numbers), abs=0.01)
    assert fits.criteria()["aic"][2] == pytest.approx(peer.aic(numbers), abs=0.01)


def test_skewed_columns_that_are_unrelated_are_no_evidence_of_classes():
    numbers = np.random.default_rng(0).lognormal(size=(500, 3))
    fit = choice.choose(Answers.checked(None, numbers=numbers), mixdir.Settings()).fit
    assert len(fit.sizes) > 1
    assert choice.gain_over_one_class(fit, choice.BETAS) < 0


@pytest.mark.parametrize("numbers", [np.ones((5, 1)), np.full((5, 1), np.inf), np.arange(5.0), [["a"]] * 5])
def test_unusable_numbers_are_refused(numbers):
    with pytest.raises(InputError, match="umeric column"):
        mixdir.fit(np.zeros((5, 1), int), numbers=numbers)
