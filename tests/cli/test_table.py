import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diffq.cli._table import table


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=12), st.integers(10, 100))
def test_numbers_survive_any_width(values, width):
    frame = pl.DataFrame({f"a_long_name_{i}": [value] for i, value in enumerate(values)})
    printed = table(frame, width).splitlines()[-1].split()
    assert [float(cell) for cell in printed] == pytest.approx(values, rel=5e-3, abs=0)


def test_prose_wraps_and_loses_no_word():
    words = ["word"] * 40
    lines = table(pl.DataFrame({"n": [1], "reason": [" ".join(words)]}), 60).splitlines()
    assert max(map(len, lines)) <= 60
    assert " ".join(lines[2:]).split() == ["1", *words]


def test_a_users_text_is_only_text():
    printed = table(pl.DataFrame({"start": ["[red]a\x1b[2J\n"]}), 80)
    assert printed.splitlines()[-1] == r"[red]a\x1b[2J\n"


@given(st.integers(11, 60))
def test_optional_columns_give_way(width):
    frame = pl.DataFrame({"calls": [1], "agents": [2], "remark": ["x" * 30], "day": ["Monday"]})
    lines = table(frame, width, optional=["remark", "day"]).splitlines()
    assert lines[-1].split()[:2] == ["1", "2"]
    assert len(lines[-1]) <= max(width, len("calls agents"))
    assert ("x" * 30 in lines[-1]) == (width >= 43)
