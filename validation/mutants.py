"""How many small faults the tests catch: a changed sign, constant or comparison, one at a time.

pytest --cov=diffq --cov-context=test --junitxml=times.xml      (needs pytest-cov)
python validation/mutants.py times.xml SEED COUNT

Run both in a copy of the checkout, since the second edits the package and puts it back. Each fault
is tried on the quickest of the tests that ran its line, for at most a minute of their usual time.
A compiled kernel's lines leave no trace, and get the tests that ran their package.
"""

import ast
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from coverage import CoverageData

PACKAGES = ("approx", "exact", "simulation", "staffing", "networks")
SECONDS = 60
SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Lt: ast.GtE, ast.LtE: ast.Gt}
SWAPS |= {ast.Gt: ast.LtE, ast.GtE: ast.Lt}


class Fault(NamedTuple):
    path: Path
    node: ast.expr
    text: str


def faults(path: Path) -> Iterator[Fault]:
    """Every fault in the file's functions. A constant counts where it is a term of a formula."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    for node in dict.fromkeys(node for each in functions for node in ast.walk(each)):
        if isinstance(node, ast.Compare) and (swap := SWAPS.get(type(node.ops[0]))):
            changed = ast.Compare(node.left, [swap(), *node.ops[1:]], node.comparators)
            yield Fault(path, node, f"({ast.unparse(changed)})")
        if not isinstance(node, ast.BinOp):
            continue
        if swap := SWAPS.get(type(node.op)):
            yield Fault(path, node, f"({ast.unparse(ast.BinOp(node.left, swap(), node.right))})")
        for side in (node.left, node.right):
            if isinstance(side, ast.Constant) and type(side.value) in (int, float) and side.value:
                yield Fault(path, side, repr(2 * side.value))


def with_fault(source: bytes, fault: Fault) -> bytes:
    lines, node = source.splitlines(keepends=True), fault.node
    start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
    end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
    return source[:start] + fault.text.encode() + source[end:]


def usual_times(report: str) -> dict[str, float]:
    """The seconds of each test that passed."""
    return {
        f"{case.get('classname').replace('.', '/')}.py::{case.get('name')}": float(case.get("time"))
        for case in ElementTree.parse(report).iter("testcase")
        if not len(case)
    }


def tests_for(fault: Fault, traces: CoverageData, times: dict[str, float]) -> list[str]:
    def ran(paths: list[Path], line: int | None = None) -> set[str]:
        by_line = (traces.contexts_by_lineno(str(path.resolve())) for path in paths)
        found = (names for each in by_line for n, names in each.items() if line in (None, n))
        return {name.rpartition("|")[0] for names in found for name in names} & times.keys()

    tests = ran([fault.path], fault.node.lineno) or ran([*fault.path.parent.glob("*.py")])
    by_file: dict[str, list[str]] = {}
    for test in sorted(tests, key=times.get):
        by_file.setdefault(test.partition("[")[0], []).append(test)
    # One case of each test comes before a second of any.
    ranked = sorted(
        (k, times[test], test) for cases in by_file.values() for k, test in enumerate(cases)
    )
    chosen, spent = [], 0.0
    for _, seconds, test in ranked:
        if spent + seconds <= SECONDS:
            chosen.append(test)
            spent += seconds
    return chosen


def is_caught(fault: Fault, tests: list[str]) -> bool:
    source = fault.path.read_bytes()
    try:
        fault.path.write_bytes(with_fault(source, fault))
        command = [sys.executable, "-B", "-m", "pytest", "-xq", "-p", "no:cacheprovider", *tests]
        status = subprocess.run(command, capture_output=True, timeout=2 * SECONDS).returncode
    except subprocess.TimeoutExpired:  # a loop that never ends
        return True
    finally:
        fault.path.write_bytes(source)
    # A fault that stops a test's module from loading also gives these statuses.
    if status in (4, 5) and subprocess.run([*command, "--co"], capture_output=True).returncode:
        raise RuntimeError("pytest did not find the tests. Record their traces again.")
    return status != 0


def main(report: str, seed: str, count: str) -> None:
    traces, times, rng = CoverageData(), usual_times(report), random.Random(int(seed))
    traces.read()
    caught = 0
    for index in range(int(count)):
        paths = sorted(Path("diffq", PACKAGES[index % len(PACKAGES)]).rglob("*.py"))
        fault = rng.choice([each for path in paths for each in faults(path)])
        tests = tests_for(fault, traces, times)
        caught += (found := bool(tests) and is_caught(fault, tests))
        change = f"{ast.unparse(fault.node)} -> {fault.text}"
        print(
            "caught  " if found else "SURVIVED",
            f"{fault.path}:{fault.node.lineno}",
            change,
            flush=True,
        )
    print(f"{caught} of {count} caught")


if __name__ == "__main__":
    main(*sys.argv[1:])
