import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.laws._phase_type import phase_count

SCVS = st.floats(0.02, 100) | st.sampled_from([0.25, 1 / 3, 0.5, 1.0])
PHASE_TYPE = st.sampled_from(["erlang-mixture", "coxian"])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(SCVS, st.none() | st.floats(1.05, 20), PHASE_TYPE)
def test_phase_type_fits_keep_the_moments(scv, room, family):
    skewness = room and (room * (1 + scv) ** 2 - 3 * scv - 1) / scv**1.5
    law = dq.fit(dq.Moments(3, scv=scv, skewness=skewness), family)
    assert phase_count(law)
    assert (law.mean, law.scv) == pytest.approx((3, scv))
    assert skewness is None or law.skewness == pytest.approx(skewness, abs=1e-6)


def test_a_law_of_the_family_comes_back():
    law = dq.fit(dq.HyperExponential([0.7, 0.3], [1, 9]), "hyperexponential")
    assert law.means == pytest.approx((1, 9))
    coxian = dq.Coxian([0.9], [1, 2])
    assert np.array(dq.fit(coxian, "coxian").generator) == pytest.approx(np.array(coxian.generator))


def test_a_gamma_law_gets_a_phase_type_fit():
    law = dq.fit(stats.gamma(2.5), "erlang-mixture")
    assert phase_count(law)
    assert law.moment(3) == pytest.approx(2.5 * 3.5 * 4.5)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        (dq.Moments(1, scv=0.4), "hyperexponential"),
        (dq.Moments(1, scv=2, skewness=1.5), "hyperexponential"),
        (dq.Moments(1, scv=2, skewness=9), "gamma"),
        (dq.Moments(1, scv=1e-6), "coxian"),
        (dq.Deterministic(1), "weibull"),
        (np.linspace(1, 2, 50), "hyperexponential"),
    ],
)
def test_a_family_that_cannot_match_names_one_that_can(data, family):
    with pytest.raises(dq.InputError, match=f"no {family} law") as error:
        dq.fit(data, family)
    assert dq.fit(data, re.search("family='(.*?)'", str(error.value))[1]).mean > 0


@pytest.mark.parametrize(
    ("family", "peer"),
    [("gamma", stats.gamma), ("lognormal", stats.lognorm), ("weibull", stats.weibull_min)],
)
def test_likeliest_shapes_are_those_of_scipy(family, peer):
    samples = dq.Gamma(5, scv=0.7).sample(500, rng=1)
    mean, variance = peer.stats(*peer.fit(samples, floc=0))
    law = dq.fit(samples, family)
    assert (law.mean, law.scv) == pytest.approx((samples.mean(), variance / mean**2), rel=1e-3)


@pytest.mark.parametrize(
    "truth",
    [dq.LogNormal(2, scv=3), dq.Weibull(2, scv=0.2), dq.HyperExponential([0.8, 0.2], [1, 20])],
)
def test_auto_finds_the_family(truth):
    law = dq.fit(truth.sample(20_000, rng=1))
    assert type(law) is type(truth)
    levels = np.linspace(0.05, 0.95, 10)
    assert law.cdf(truth.ppf(levels)) == pytest.approx(levels, abs=4 * 0.5 / np.sqrt(20_000))


def test_em_finds_two_modes():
    modes = [dq.Erlang(mean, phases=8).sample(5000, rng=mean) for mean in (1, 10)]
    law = dq.fit(np.concatenate(modes), "erlang-mixture")
    assert law.phases == (8, 8)
    assert law.means == pytest.approx((1, 10), rel=4 / np.sqrt(8 * 5000))


@pytest.mark.parametrize(
    "samples", [[0, 1, 2, 7], [3, 3], [1, 2], [1e-30, 1, 1e30], [1] * 99 + [2]]
)
def test_awkward_samples_keep_their_mean(samples):
    assert dq.fit(samples).mean == pytest.approx(np.mean(samples))


@pytest.mark.parametrize(
    "data", [[], [1], [0, 0], [1, -1], [1, np.nan], "x", dq.Pareto(1, shape=2)]
)
def test_bad_data(data):
    with pytest.raises(dq.InputError, match="data"):
        dq.fit(data)
