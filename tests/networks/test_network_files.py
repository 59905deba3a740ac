import json
import math

import polars as pl
import pytest

import diffq as dq
from diffq.cli import main
from diffq.networks import Network, Station, compare, read_network

SHOP = """
[stations."café"]
service = "exponential:mean=0.5"
[stations.db]
service = { read = "exponential:mean=1", write = "deterministic:mean=2" }
servers = inf
discipline = "PS"
[arrivals]
"café" = "poisson:rate=1"
[routing]
"café" = { "db/read" = 0.5, "db/write" = 0.25 }
"""
NET = Network(
    {
        "café": Station(dq.Exponential(0.5)),
        "db": Station(
            {"read": dq.Exponential(1), "write": dq.Deterministic(2)}, math.inf, discipline="ps"
        ),
    },
    {"café": dq.Poisson(1)},
    {"café": {("db", "read"): 0.5, ("db", "write"): 0.25}},
)


@pytest.fixture
def shop(tmp_path):
    path = tmp_path / "shop.toml"
    path.write_text(SHOP, encoding="utf-8")
    return path


@pytest.fixture
def run(shop, capsys):
    def run(options="", status=0):
        with pytest.raises(SystemExit) as ending:
            main(["network", str(shop), *options.split()])
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_unicode_file_is_read(shop, encoding, newline):
    shop.write_text(SHOP, encoding=encoding, newline=newline)
    assert read_network(shop) == NET


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("servers", "server", "stations.db is 'server'"),
        ("[routing]", "[routes]", "'routes'"),
        ("inf", "true", "stations.db: servers"),
        ("inf", "", "not valid TOML"),
        ('"poisson:rate=1"', "1", "rate or a mean"),
        ("deterministic", "determinstic", "write.*Did you mean"),
        ("db/read", "db/reed", "reed"),
        ("0.25", "0.75", "'café' sums to 1.25"),
        ('service = "exponential:mean=0.5"', "", "café has no service"),
        (SHOP, "", "no stations"),
    ],
)
def test_mistakes_are_located(shop, old, new, message):
    shop.write_text(SHOP.replace(old, new), encoding="utf-8")
    with pytest.raises(dq.InputError, match=f"shop.toml.*{message}"):
        read_network(shop)


def test_unreadable_files(shop):
    shop.write_text(SHOP, encoding="cp1252")
    for path in (shop, shop.parent, shop.with_name("absent"), 3):
        with pytest.raises(dq.InputError):
            read_network(path)


def test_the_command_prints_tables_and_data(run, tmp_path):
    assert "bottleneck is café.\nFrom café to the exit: mean time 2," in run()
    assert json.loads(run("--end-to-end --format json"))[0]["mean_sojourn"] == pytest.approx(2)
    run(f"--by-class -o {tmp_path / 'out.csv'}")
    assert pl.read_csv(tmp_path / "out.csv")["class"].to_list() == [None, "read", "write"]


@pytest.mark.parametrize("option", ["--simulate --by-class", "--compare"])
def test_the_command_simulates(run, option):
    assert "end to end" in run(f"{option} --customers 1e5 --seed 1 --at 1")


@pytest.mark.parametrize(
    "options", ["--seed 0", "--simulate --compare", "--compare --method qna", "--method none"]
)
def test_no_option_is_ignored(run, options):
    assert "error" in run(options, status=2).lower()


def test_compare_puts_the_exact_values_within_the_simulations_error():
    frame = compare(NET, customers=10**5, rng=1)
    exact, simulated = frame.filter(kind="exact"), frame.filter(kind="simulation")
    assert exact["station"].to_list() == simulated["station"].to_list() == ["café", "db", None]
    assert exact["value"].to_list() == pytest.approx([0.5, 0, 2])
    slack = (4 * simulated["std_error"]).clip(1e-9, 0.1)
    assert ((exact["value"] - simulated["value"]).abs() <= slack).all()


def test_compare_gives_the_cycle_of_a_closed_network():
    stations = {"a": Station(dq.Exponential(1)), "b": Station(dq.Exponential(1))}
    net = Network(stations, routing={"a": {"b": 1}, "b": {"a": 1}}, population={"a": 5})
    *_, simulated, exact, _ = compare(net, customers=10**5, rng=1).iter_rows(named=True)
    assert exact["value"] == pytest.approx(6)
    assert abs(simulated["value"] - 6) < min(4 * simulated["std_error"], 0.5)
