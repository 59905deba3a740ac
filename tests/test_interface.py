"""Whatever a release offered is still offered: names, arguments, columns and flags.

`released_interface.json` is the list. At a release, `python tests/test_interface.py` adds what is
new to it, and refuses if anything has gone.
"""

import contextlib
import dataclasses
import functools
import inspect
import io
import json
import typing
import warnings
from pathlib import Path

import numpy as np
import pytest
import typer

import diffq as dq
from diffq.cli import main
from diffq.cli._app import app

LIST = Path(__file__).with_name("released_interface.json")
REQUIRED, OPTIONAL = "<required>", "<optional>"
SPECIAL_METHODS = {"__bool__", "__call__", "__float__", "__getitem__", "__iter__", "__len__"}


def queue(**options):
    return dq.Queue(dq.Poisson(0.5), dq.Exponential(1), **options)


def network():
    return dq.networks.Network(
        {"a": dq.networks.Station(dq.Exponential(1))}, {"a": dq.Poisson(0.5)}, {}
    )


def log():
    run = dq.trace(queue(), 2000, rng=1)
    return {"arrival": run["arrival"], "service": run["service"]}


def command(line):
    printed = io.TextIOWrapper(io.BytesIO(), write_through=True)
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*line.split(), "--format", "csv"])
    return printed.buffer.getvalue().decode().splitlines()[0].split(",")


RUN = {"customers": 20_000, "at": [1], "quantiles": [0.9], "rng": 1}
DAY = {"start": ["2030-01-07 08:00", "2030-01-07 08:30"], "calls": [100, 120], "aht": [180, 200]}
SWITCH = [0.3, 0.3], [[1, 0], [0, 1]]
MM1 = "--arrivals poisson:rate=0.5 --service exponential:mean=1"
TABLES = {
    "assess": lambda: dq.assess(DAY | {"agents": [14, 17]}),
    "bounds": lambda: dq.bounds(queue(), at=[1]),
    "compare": lambda: dq.compare(queue(), **RUN),
    "compare_log": lambda: dq.compare_log(dq.read_log(log()), 1, at=[1], quantiles=[0.9]),
    "converge": lambda: dq.converge(queue(), "qed", servers=[10, 20]),
    "methods": lambda: dq.methods(queue()),
    "rare_tail": lambda: dq.rare_tail(queue(), [20], precision=0.1, rng=1),
    "read_forecast": lambda: dq.read_forecast(DAY),
    "read_log": lambda: dq.read_log(log()),
    "replay": lambda: dq.replay([0, 1], [2, 2]),
    "scaled_queue": lambda: dq.scaled_queue(queue(), "qed", servers=10, paths=1, rng=1),
    "simulate": lambda: dq.simulate(queue(), **RUN),
    "simulate, a sweep": lambda: dq.simulate({"one": queue()}, **RUN),
    "simulate, with losses": lambda: dq.simulate(queue(patience=dq.Exponential(1)), **RUN),
    "sojourn": lambda: dq.sojourn(queue(), [1]),
    "staff": lambda: dq.staff(DAY),
    "staff, with losses": lambda: dq.staff(DAY, patience=120, shrinkage=0.3),
    "staff, by cost": lambda: dq.staff(DAY, agent_cost=20, wait_cost=40),
    "trace": lambda: dq.trace(queue(), 10, rng=1),
    "trace, with losses": lambda: dq.trace(queue(patience=dq.Exponential(1)), 10, rng=1),
    "verdict": lambda: dq.verdict(TABLES["converge"]()),
    "what_if": lambda: dq.what_if([5, 10], aht=180),
    "classical.check_little": lambda: dq.classical.check_little(dq.trace(queue(), 2000, rng=1)),
    "classical.multiplexing": lambda: dq.classical.multiplexing(queue(), 2),
    "classical.shared_buffer": lambda: dq.classical.shared_buffer([queue(), queue()], 4),
    "control.simulate": lambda: dq.control.simulate(*SWITCH, costs=[1, 2], rng=1),
    "control.tradeoff": lambda: dq.control.tradeoff(*SWITCH, [1, 2], weights=[1], rng=1),
    "diffusion.reflect": lambda: dq.diffusion.reflect([0, -1, 1]).to_frame(),
    "diffusion.reflect_orthant": lambda: dq.diffusion.reflect_orthant(
        np.ones((3, 2)), np.eye(2)
    ).to_frame(),
    "diffusion.to_frame": lambda: dq.diffusion.to_frame(np.ones((2, 3))),
    "networks.analyze": lambda: dq.networks.analyze(network()),
    "networks.analyze, by class": lambda: dq.networks.analyze(network(), by_class=True),
    "networks.compare": lambda: dq.networks.compare(network(), **RUN),
    "networks.converge": lambda: dq.networks.converge(network(), utilization=[0.5, 0.6], rng=1),
    "networks.end_to_end": lambda: dq.networks.end_to_end(network()),
    "networks.methods": lambda: dq.networks.methods(network()),
    "networks.paths": lambda: dq.networks.paths(network(), [0, 1], rng=1),
    "networks.simulate": lambda: dq.networks.simulate(network(), **RUN),
    "diffq wait": lambda: command(f"wait {MM1} --at 1"),
    "diffq servers": lambda: command(f"servers {MM1} --mean-wait 0.1"),
}


def table(name):
    """Its columns in order, their types, and the metrics and methods that its rows name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dq.AccuracyWarning)  # the runs are short
        frame = TABLES[name]()
    if isinstance(frame, list):
        return {"order": frame}
    named = {"metric"} | ({"method"} if name.endswith(("methods", "compare")) else set())
    rows = {f"{key}={value}" for key in named & set(frame.columns) for value in frame[key]}
    kinds = {f"{key}: {kind.base_type()}" for key, kind in frame.schema.items()}
    return {"order": frame.columns, "has": sorted(rows | kinds)}


def default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return repr(value) if isinstance(value, int | float | str | tuple) else OPTIONAL


def arguments(function):
    """The order of the positional ones, and each keyword with its default."""
    order, keywords = [], {}
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            hint = each.annotation
            if isinstance(hint, str) and hint.startswith("Unpack["):
                hint = eval(hint, function.__globals__)
            for options in typing.get_args(hint):
                keywords |= dict.fromkeys(getattr(options, "__annotations__", ()), OPTIONAL)
        elif each.kind is each.VAR_POSITIONAL:
            order.append("*")
        elif each.name != "self":
            order += [each.name] * (each.kind is not each.KEYWORD_ONLY)
            keywords[each.name] = default(each.default)
    return {"order": order, "defaults": keywords}


def describe(name, thing, found):
    """Add a function or a class, and the classes that it returns, whatever those are called."""
    if not inspect.isclass(thing):
        found[name] = arguments(thing)
        result = inspect.signature(thing).return_annotation
        if isinstance(result, str):
            result = getattr(inspect.getmodule(thing), result, None)
        public = any(result is each for each in public_names().values())
        if inspect.isclass(result) and result.__module__.startswith("diffq") and not public:
            found[f"{name}()"] = {"has": members(result)}
        return
    bases = [f"is {key}" for key, each in public_names().items() if each in thing.__mro__[1:]]
    bases += [f"is {each.__name__}" for each in (ValueError, Warning) if issubclass(thing, each)]
    found[name] = {"has": members(thing) + bases}
    if inspect.isabstract(thing):  # what users' subclasses define, and must not have to
        found[name]["defaults"] = dict.fromkeys(sorted(thing.__abstractmethods__), REQUIRED)
    elif not issubclass(thing, Exception) and name != "dq.Wait":  # only `wait` makes one
        found[name] |= arguments(thing)
    for member in members(thing):
        method = getattr(thing, member, None)
        ours = inspect.isroutine(method) and str(getattr(method, "__module__", "")).startswith(
            "diffq"
        )
        if ours and callable(method):
            found[f"{name}.{member}"] = arguments(method)


def members(kind):
    names = {name for base in kind.__mro__ for name in vars(base).get("__annotations__", ())}
    names |= set(dir(kind)) - set(dir(Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if name in SPECIAL_METHODS or not name.startswith("_"))


@functools.cache
def public_names():
    packages = {f"dq.{name}": getattr(dq, name) for name in dir(dq) if name not in dq.__all__}
    return {
        f"{prefix}.{name}": getattr(package, name)
        for prefix, package in {"dq": dq, **packages}.items()
        for name in package.__all__
    }


def python_interface():
    found = {}
    for name, thing in public_names().items():
        describe(name, thing, found)
    return found


def command_line():
    root = typer.main.get_command(app)
    commands = {"diffq": root} | {f"diffq {name}": each for name, each in root.commands.items()}
    return {
        name: {
            "has": sorted(
                flag + ("" if each.is_flag else " VALUE")
                for each in command.params
                if each.param_type_name == "option"
                for flag in [*each.opts, *each.secondary_opts]
            ),
            "order": ["ARGUMENT" for each in command.params if each.param_type_name == "argument"],
            "defaults": {
                each.opts[0] if each.param_type_name == "option" else "ARGUMENT": REQUIRED
                for each in command.params
                if each.required
            },
        }
        for name, command in commands.items()
    }


def breaks(released, today):
    """How a program that was written against `released` could fail today."""
    for name, old in released.items():
        if (new := today.get(name)) is None:
            yield f"{name} has gone"
            continue
        for fact in set(old.get("has", ())) - set(new.get("has", ())):
            yield f"{name} has lost {fact}"
        order = old.get("order", [])
        if new.get("order", [])[: len(order)] != order:
            yield f"{name} began with {order}, and now has {new.get('order')}"
        before, after = old.get("defaults", {}), new.get("defaults", {})
        for key in before | after:
            was, now = before.get(key), after.get(key)
            if now == REQUIRED != was:
                yield f"{name} now needs {key}"
            elif now is None and "order" in old and name.startswith("dq."):  # an argument
                yield f"{name} has lost {key}"
            elif was not in {None, REQUIRED, OPTIONAL} and now not in {was, OPTIONAL}:
                yield f"{name} had {key}={was}, and now has {now}"


def released(part):
    return json.loads(LIST.read_text(encoding="utf-8"))[part]


def test_names_and_arguments_stay():
    assert list(breaks(released("python"), python_interface())) == []


def test_commands_and_flags_stay():
    assert list(breaks(released("commands"), command_line())) == []


@pytest.mark.parametrize("name", TABLES)
def test_columns_stay_and_new_ones_go_last(name):
    assert list(breaks({name: released("tables")[name]}, {name: table(name)})) == []


def test_every_listed_table_is_made():
    assert set(released("tables")) == set(TABLES)


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda queue, method="auto", extra=1, *, rng=None, more=2: 0, None),
        (lambda queue, extra=1, method="auto", *, rng=None: 0, "began with"),
        (lambda queue, method="auto": 0, "has lost rng"),
        (lambda queue, method="exact", *, rng=None: 0, "had method='auto'"),
        (lambda queue, method="auto", *, rng=None, more: 0, "now needs more"),
    ],
)
def test_a_break_is_seen_and_an_addition_is_not(changed, complaint):
    old = {"dq.f": arguments(lambda queue, method="auto", *, rng=None: 0)}
    found = list(breaks(old, {"dq.f": arguments(changed)}))
    assert [complaint in line for line in found] == ([True] if complaint else [])


if __name__ == "__main__":
    today = {
        "python": python_interface(),
        "commands": command_line(),
        "tables": {name: table(name) for name in TABLES},
    }
    if lost := [line for part in today for line in breaks(released(part), today[part])]:
        raise SystemExit("\n".join(lost))
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in entries.items())
        + "\n}"
        for part, entries in today.items()
    ]
    LIST.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
