import pytest
from hypothesis import given
from hypothesis import strategies as st

import diffq as dq
from diffq.cli import _parse as parse

# The mean and scv of each, worked out from its definition.
LAWS = {
    "exponential:mean=2": (2, 1),
    "deterministic:mean=2": (2, 0),
    "erlang:mean=2,phases=4": (2, 1 / 4),
    "gamma:mean=2,scv=3": (2, 3),
    "LogNormal: mean = 9, scv = 2": (9, 2),
    "weibull:scv=2,mean=1e1": (10, 2),
    "pareto:mean=1,shape=3": (1, 1 / 3),
    "uniform:low=0,high=2": (1, 1 / 3),
    "hyperexponential:probabilities=0.5/0.5,means=1/3": (2, 1.5),
    "coxian:probabilities=1,means=1/1": (2, 0.5),
    "phase-type:initial=1/0,generator=-1/1;0/-1": (2, 0.5),
    "discrete:values=1/3,probabilities=0.5/0.5": (2, 0.25),
    "empirical:samples=1/3": (2, 0.25),
    "moments:mean=1,scv=1.5,skewness=3": (1, 1.5),
    "mean=1,scv=1.5": (1, 1.5),
}


@pytest.mark.parametrize("text", LAWS)
def test_a_law_has_the_moments_written(text):
    law = parse.law("--service", text)
    assert (law.mean, law.scv) == pytest.approx(LAWS[text])


def test_poisson_takes_a_rate():
    assert parse.law("--arrivals", "poisson:rate=4") == dq.Poisson(4)


@given(st.floats(1e-6, 1e6), st.floats(0, 100))
def test_moments_are_read_without_rounding(mean, scv):
    assert parse.law("--service", f"mean={mean!r},scv={scv!r}") == dq.Moments(mean, scv=scv)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3", "rate or a mean"),
        ("lognorm:mean=1", "Did you mean lognormal"),
        ("law", "no law is called"),
        ("", "no law is called"),
        ("gamma", "mean is missing. Write gamma:mean=X,scv=X"),
        ("mean=1", "no spread is given"),
        ("gamma:mean=1", "scv is missing"),
        ("exponential:rate=1", "Write exponential:mean=X"),
        ("exponential:1", "not a setting"),
        ("exponential:mean=1,mean=2", "twice"),
        ("exponential:mean=1/3", "Give a number"),
        ("exponential:mean=1,5", "not a setting"),
        ("exponential:mean=nan", "finite"),
        ("phasetype:initial=1/0,generator=-1/1;0", "generator"),
    ],
)
def test_a_bad_law_names_the_option_and_the_remedy(text, message):
    with pytest.raises(dq.InputError, match=f"^--service .*{message}"):
        parse.law("--service", text)


def test_a_thousands_separator_is_not_read_as_two_queues():
    with pytest.raises(dq.InputError, match="Commas separate"):
        parse.server_counts(["1,000"])


def test_a_mixture_is_a_sum_of_weighted_laws():
    mixture = parse.law("--service", "0.25*exponential:mean=1e+1 + 0.75*deterministic:mean=2")
    assert mixture == dq.Mixture([0.25, 0.75], [dq.Exponential(10), dq.Deterministic(2)])


@pytest.mark.parametrize(("name", "quantum"), [("round-robin", None), ("ps", 1.0), (None, 1.0)])
def test_round_robin_and_its_quantum_go_together(name, quantum):
    with pytest.raises(dq.InputError, match="go together"):
        parse.discipline(name, quantum)


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("hyperexponential:probabilities=90%/10%,means=1/20", 2.9),
        ("coxian:probabilities=30%,means=1/2", 1.6),
        ("discrete:values=1/2,probabilities=25%/0.75", 1.75),
    ],
)
def test_a_law_s_probabilities_may_be_percentages(text, mean):
    assert parse.law("--service", text).mean == pytest.approx(mean)
