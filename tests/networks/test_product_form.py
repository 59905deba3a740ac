import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import diffq as dq
from diffq.networks import Network, Station, analyze, bottleneck, end_to_end, methods

Exp = dq.Exponential
LOOP = {"a": {"b": 1}, "b": {"a": 1}}


def loop(first, second, population):
    return Network({"a": first, "b": second}, routing=LOOP, population={"a": population})


def test_jackson_stations_are_erlang_queues_and_an_unvisited_one_has_zeros():
    stations = {"web": Station(Exp(0.2)), "db": Station(Exp(1), 4), "spare": Station(Exp(1))}
    net = Network(stations, {"web": dq.Poisson(2)}, {"web": {"db": 0.6}, "db": {"web": 0.25}})
    frame, web, db = analyze(net), 2 / 0.85, 1.2 / 0.85
    columns = "station arrival_rate utilization mean_wait mean_sojourn mean_queue method"
    assert frame.columns == columns.split()
    waits = [1 / (5 - web) - 0.2, dq.wait(dq.Queue(dq.Poisson(db), Exp(1), 4)).mean, 0]
    assert frame["mean_wait"].to_list() == pytest.approx(waits)
    assert frame.row(2) == ("spare", 0, 0, 0, 0, 0, "product-form")
    present = web * (waits[0] + 0.2) + db * (waits[1] + 1)
    assert end_to_end(net)["mean_sojourn"].item() == pytest.approx(present / 2)
    assert bottleneck(net) == "web"


def test_journeys_by_entry():
    stations = {"a": Station(Exp(0.5)), "b": Station(Exp(0.25))}
    net = Network(stations, {"a": Exp(1), "b": Exp(0.5)}, {"a": {"b": 1}})
    frame = end_to_end(net)
    assert frame["station"].to_list() == [None, "a", "b"]
    assert frame["mean_sojourn"].to_list() == pytest.approx([4 / 3, 2, 1])


@pytest.mark.parametrize("servers", [(1, 1), (8, 3), (64, 700), (400, math.inf), (999, 2)])
def test_a_thousand_customers_against_high_precision(servers):
    means = (min(servers[0], 600), 0.99 * min(servers[1], 900))
    weights = [mpmath.mpf(1)]
    for n in range(1, 1001):
        weights.append(weights[-1] * min(1001 - n, servers[1]) / means[1])
        weights[-1] /= min(n, servers[0]) / means[0]
    busy = sum(w * min(n, servers[0]) for n, w in enumerate(weights)) / sum(weights)
    queue = sum(w * max(n - servers[0], 0) for n, w in enumerate(weights)) / sum(weights)
    net = loop(*(Station(Exp(mean), c) for mean, c in zip(means, servers, strict=True)), 1000)
    first = analyze(net).row(0, named=True)
    assert first["arrival_rate"] == pytest.approx(float(busy / means[0]), rel=1e-9)
    assert first["mean_queue"] == pytest.approx(float(queue), rel=1e-8, abs=1e-300)
    cycle = end_to_end(net).row(0, named=True)
    assert cycle["throughput"] * cycle["mean_sojourn"] == pytest.approx(1000)


def test_two_chains_and_open_traffic_against_their_markov_chain():
    means, away, sizes, most = np.array([0.5, 1.5, 0.4]), [2.0, 3.0], [3, 2], 40
    states = list(np.ndindex(4, 3, most + 1))
    index = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state, i in index.items():
        joins = [(sizes[0] - state[0]) / away[0], (state[1] < sizes[1]) / away[1], 1.5]
        leaves = np.array(state) / means * min(1, 2 / max(sum(state), 1))
        for step, join, leave in zip(np.eye(3, dtype=int), joins, leaves, strict=True):
            for onward, rate in ((tuple(state + step), join), (tuple(state - step), leave)):
                if onward in index:
                    generator[i, [index[onward], i]] += rate, -rate
    generator[:, 0] = 1
    present = np.linalg.solve(generator.T, np.eye(len(states))[0]) @ np.array(states)

    x, y, z = (("cpu", name) for name in "xyz")
    laws = {name: dq.Gamma(mean, scv=3) for name, mean in zip("xyz", means, strict=True)}
    net = Network(
        {
            "cpu": Station(laws, 2, discipline="ps"),
            "think": Station(dq.Deterministic(away[0]), math.inf),
            "disk": Station(Exp(away[1])),
        },
        {z: dq.Poisson(1.5)},
        {x: {"think": 1}, "think": {x: 1}, y: {"disk": 1}, "disk": {y: 1}},
        population={x: 3, y: 2},
    )
    frame = analyze(net, "product-form", by_class=True).head(3)
    assert frame["class"].to_list() == ["x", "y", "z"]
    assert (frame["arrival_rate"] * frame["mean_sojourn"]).to_list() == pytest.approx(present)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 300))
def test_littles_law_accounts_for_everyone(seed, size, population):
    rng, names = np.random.default_rng(seed), list("abcdefg"[:size])
    stations = {n: Station(Exp(10 ** rng.uniform(-3, 3)), int(rng.integers(1, 20))) for n in names}
    routing = {n: dict(zip(names, rng.dirichlet(np.ones(size)), strict=True)) for n in names}
    net = Network(stations, routing=routing, population={"a": population})
    frame = analyze(net)
    assert frame["arrival_rate"].dot(frame["mean_sojourn"]) == pytest.approx(population)
    assert bottleneck(net) == frame["station"][frame["utilization"].arg_max()]


def test_populations_that_mingle_are_one_chain_and_those_that_split_are_refused():
    stations = {name: Station(Exp(1)) for name in "abc"}
    net = Network(stations, routing={**LOOP, "c": {"a": 1}}, population={"c": 2, "b": 3})
    assert end_to_end(net).select("population", "throughput").row(0) == pytest.approx((5, 5 / 6))
    routing = {"a": {"a": 1}, "b": {"b": 1}, "c": {"a": 0.5, "b": 0.5}}
    with pytest.raises(dq.InputError, match="'c' splits"):
        analyze(Network(stations, routing=routing, population={"c": 2}))


@pytest.mark.parametrize(
    ("station", "exact"),
    [
        (Station(dq.Gamma(1, scv=2), discipline="plcfs"), True),
        (Station(dq.Gamma(1, scv=2), 2, discipline="plcfs"), False),
        (Station(dq.Gamma(1, scv=2), 3, discipline="ps"), True),
        (Station(dq.Gamma(1, scv=2), 5), True),
        (Station(dq.Gamma(1, scv=2), 4), False),
        (Station(dq.Moments(1, scv=1)), False),
    ],
)
def test_only_the_product_form_is_called_exact(station, exact):
    method = methods(loop(station, Station(Exp(1)), 5)).filter("applies")["method"][0]
    assert method == ("product-form" if exact else "exponential-approximation")


@pytest.mark.parametrize(
    ("mean", "discipline", "reason"), [(2, "fcfs", "differ"), (1, "priority", "priorities")]
)
def test_classes_that_break_the_product_form(mean, discipline, reason):
    station = Station({"x": Exp(1), "y": Exp(mean)}, discipline=discipline)
    x, y = ("a", "x"), ("a", "y")
    net = Network({"a": station}, routing={x: {y: 1}, y: {x: 1}}, population={x: 3})
    assert methods(net).filter("applies")["method"].to_list() == ["simulation"]
    with pytest.raises(dq.InputError, match=f"{reason}.*simulation"):
        analyze(net, "product-form")
    assert analyze(net)["arrival_rate"][0] == pytest.approx(2 / (1 + mean), rel=0.03)


def test_a_convolution_past_the_limit_is_refused():
    net = loop(Station(Exp(1), 10**5), Station(Exp(1)), 10**6)
    with pytest.raises(dq.InputError, match="limit"):
        analyze(net, "product-form")


def terminals(populations):
    names = [str(r) for r in range(len(populations))]
    think = Station({n: Exp(100 * (r + 1)) for r, n in enumerate(names)}, math.inf)
    cpu = Station({n: Exp(r + 1) for r, n in enumerate(names)}, 4, discipline="ps")
    pairs = [(("think", n), ("cpu", n)) for n in names]
    routing = {a: {b: 1} for a, b in pairs} | {b: {a: 1} for a, b in pairs}
    population = {a: count for (a, _), count in zip(pairs, populations, strict=True)}
    return Network({"think": think, "cpu": cpu}, routing=routing, population=population)


@pytest.mark.parametrize("populations", [(100, 100), (300, 700), (200,) * 5])
def test_chains_that_differ_only_in_scale_behave_as_one(populations):
    whole = analyze(terminals([sum(populations)]))["mean_queue"][1]
    frame = analyze(terminals(populations))
    method, error = ("product-form", 1e-9) if len(populations) == 2 else ("schweitzer", 0.01)
    assert frame["method"][1] == method
    assert frame["mean_queue"][1] == pytest.approx(whole, rel=error)


def test_one_station_is_solved_as_a_queue_and_a_line_is_approximated():
    service, gaps = Station(dq.Gamma(0.5, scv=2)), {"a": dq.Poisson(1)}
    alone = analyze(Network({"a": service}, gaps)).select("mean_wait", "method")
    assert alone.row(0) == (pytest.approx(0.75), "single-queue")
    line = Network({"a": service, "b": service}, gaps, {"a": {"b": 1}})
    assert analyze(line)["method"][0] == "robust"
    with pytest.raises(dq.InputError, match=r"station 'a'.*robust, qna"):
        analyze(line, "product-form")


def test_burkes_theorem_on_a_simulated_tandem():
    first = dq.trace(dq.Queue(dq.Poisson(1), Exp(1.4), 2), 101_000, rng=1)
    departures = np.sort(first["departure"].to_numpy())[500:-500]
    gaps = np.diff(departures)
    assert stats.kstest(gaps, "expon").pvalue > 0.001
    assert abs(np.corrcoef(gaps[1:], gaps[:-1])[0, 1]) < 4 / math.sqrt(gaps.size)
    waits = dq.replay(departures, Exp(0.5).sample(departures.size, rng=2))["wait"].to_numpy()
    batches = waits.reshape(50, -1).mean(axis=1)
    assert abs(batches.mean() - 0.5) < 4 * stats.sem(batches)


def chain_of_two_stations(first, second, population):
    """The law of the number at the first of two stations in a loop, from their rates of work."""
    weights = np.cumprod([1, *(second(population - n) / first(n + 1) for n in range(population))])
    return weights / weights.sum()


def test_speeds_in_a_closed_loop_meet_the_chain():
    speeds, n = [1, 0.8, 1.5, 0.6], np.arange(8)
    stations = {
        "a": Station(dq.Exponential(2), 2, speeds=speeds),
        "b": Station(dq.Exponential(3), 3),
    }
    loop = Network(stations, routing={"a": {"b": 1}, "b": {"a": 1}}, population={"a": 7})
    law = chain_of_two_stations(
        lambda k: min(k, 2) * speeds[min(k, 4) - 1] / 2, lambda k: min(k, 3) / 3, 7
    )
    row = dq.networks.analyze(loop).row(0, named=True)
    assert dq.networks.number_present(loop, "a").pmf(n) == pytest.approx(law)
    assert dq.networks.number_present(loop, "b").pmf(n) == pytest.approx(law[::-1])
    assert row["arrival_rate"] == pytest.approx(law @ np.minimum(7 - n, 3) / 3)
    assert row["mean_queue"] == pytest.approx(law @ np.maximum(n - 2, 0))
    assert row["utilization"] == pytest.approx(law @ np.minimum(n, 2) / 2)
    assert row["arrival_rate"] * row["mean_sojourn"] == pytest.approx(law @ n)


def test_speeds_in_an_open_network_stand_for_servers(tmp_path):
    path = tmp_path / "speeds.toml"
    path.write_text(
        '[stations.a]\nservice = "exponential:mean=1"\nspeeds = [1, 2, 3]\n'
        '[arrivals]\na = "poisson:rate=2.5"\n'
    )
    network = dq.networks.read_network(path)
    sojourn = dq.networks.end_to_end(network)["mean_sojourn"][0]
    assert sojourn == pytest.approx(1 + dq.erlang_c(3, 2.5) / 0.5)
    assert dq.networks.number_present(network, "a").sf(2) == pytest.approx(dq.erlang_c(3, 2.5))
    for unable in (dq.networks.simulate, dq.networks.srbm):
        with pytest.raises(dq.InputError, match="speeds"):
            unable(network)
    with pytest.raises(dq.UnstableError):
        dq.networks.analyze(Network(network.stations, {"a": dq.Poisson(3)}))


@pytest.mark.parametrize("speeds", [None, [0.5, 1, 1.3]])
def test_the_number_at_each_station_of_a_mixed_network_meets_little(speeds):
    laws = {"x": dq.Gamma(0.5, scv=3), "y": dq.Deterministic(1), "open": dq.Exponential(1)}
    network = Network(
        {
            "cpu": Station(laws, 2, discipline="ps", speeds=speeds),
            "think": Station({name: law.scaled(4) for name, law in laws.items()}, math.inf),
        },
        {("cpu", "open"): dq.Poisson(1.5)},
        {("cpu", c): {("think", c): 1} for c in laws}
        | {("think", c): {("cpu", c): 1} for c in "xy"},
        population={("cpu", "x"): 5, ("cpu", "y"): 3},
    )
    for row in dq.networks.analyze(network).iter_rows(named=True):
        law = dq.networks.number_present(network, row["station"])
        assert law.mean == pytest.approx(row["arrival_rate"] * row["mean_sojourn"])
