import itertools
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import diffq as dq
from diffq.staffing import _covering

MONDAY = datetime(2030, 1, 7, 8)


def hourly(need, first=MONDAY):
    return {"start": [first + timedelta(hours=h) for h in range(len(need))], "scheduled": need}


def on_duty(found, starts):
    return [sum(n for since, until, n, *_ in found.rows() if since <= t < until) for t in starts]


def paid_hours(found):
    return sum(n * (until - since) / timedelta(hours=1) for since, until, n, *_ in found.rows())


def least_hours(need, lengths):
    """Some shift covers the first hour that is short, and may as well start there."""
    if not (need := tuple(itertools.dropwhile(lambda n: n <= 0, need))):
        return 0
    return min(k + least_hours([n - (i < k) for i, n in enumerate(need)], lengths) for k in lengths)


@given(
    st.lists(st.integers(0, 3), min_size=2, max_size=7),
    st.sets(st.integers(1, 5), min_size=1, max_size=2),
)
def test_the_cover_has_the_fewest_hours(need, lengths):
    plan = hourly(need)
    found = dq.shifts(plan, [f"{length}h" for length in lengths])
    assert found.columns == ["start", "end", "people"]
    assert (np.array(on_duty(found, plan["start"])) >= need).all()
    assert paid_hours(found) == least_hours(need, lengths)


def test_shifts_end_by_closing_and_take_the_fewest_people(caplog):
    caplog.set_level("INFO", "diffq")
    found = dq.shifts(hourly([1] * 7 + [2]))
    assert found.select(pl.col("start", "end").dt.hour(), "people").rows() == [
        (8, 16, 1),
        (12, 16, 1),
    ]
    assert "3.0 (33.3%) over need" in caplog.text


def test_named_shifts_weigh_breaks_and_costs():
    named = {
        "name": ["Day", "Lunch", "Long"],
        "start": ["08:00", "11:00", "08:00"],
        "end": ["14:00", "13:00", "14:00"],
        "breaks": ["11:30-12:00", None, None],
        "cost": [50, 20, 80],
    }
    found = dq.shifts(hourly([3, 3, 3, 2, 3, 3]), named=named)
    assert found.select("shift", "people", "cost").rows() == [("Day", 3, 150), ("Lunch", 2, 40)]
    plan = hourly([3] * 6) | {"calls": [10] * 6}
    assert dq.assess(plan, aht=60, shifts=found)["scheduled"].to_list() == [3, 3, 3, 2, 5, 3]


def test_a_night_shift_begins_on_the_eve_and_keeps_to_its_days():
    named = {"name": ["Night"], "start": ["22:00"], "end": ["06:00"], "days": ["Sun"]}
    found = dq.shifts(hourly([2, 2], datetime(2030, 1, 7, 1)), named=named)
    assert found.row(0)[:3] == (datetime(2030, 1, 6, 22), datetime(2030, 1, 7, 6), 2)
    with pytest.raises(dq.InputError, match="no shift is on duty"):
        dq.shifts(hourly([2, 2], datetime(2030, 1, 8, 1)), named=named)


def test_a_whole_day_without_dates_repeats():
    plan = {"start": [time(h) for h in range(24)], "scheduled": [1, 1] + [0] * 20 + [1, 1]}
    assert dq.shifts(plan, "4h").rows() == [(time(22), time(2), 1)]


def two_queues(**options):
    starts = [MONDAY + timedelta(days=d, minutes=30 * i) for d in (0, 1, 7, 8) for i in range(2)]
    calls = [100, 1000] * 4 + [1000, 100] * 4
    forecast = {"start": starts * 2, "queue": ["a"] * 8 + ["b"] * 8, "calls": calls}
    return dq.staff(forecast, aht=180, shrinkage=0.3, **options)  # 14 or 107; 20 or 153


def test_the_shifts_are_assessed_with_the_shrinkage_of_the_plan():
    plan = two_queues()
    service = dq.assess(plan, shifts=dq.shifts(plan, "1h"))
    assert service.columns == plan.columns
    assert service.select("agents", "scheduled").unique().rows() == [(107, 153)]


def test_totals():
    plan = two_queues()
    level = np.average(plan["service_level"], weights=plan["calls"])
    day, week, queue, whole = (dq.totals(plan, by) for by in ("day", "week", "queue", "all"))
    assert day.row(0)[:-1] == (date(2030, 1, 7), 2200, 121, 173, 173 / 40, 121)
    assert week.row(1)[:-1] == (date(2030, 1, 14), 4400, 242, 346, 346 / 40, 121)
    assert queue.row(0)[:-1] == ("a", 4400, 242, 346, 173 / 40, 107)
    assert whole.row(0) == pytest.approx((8800, 484, 692, 346 / 40, 121, level))
    assert dq.totals(plan, ["queue", "week"]).height == 4


@pytest.mark.parametrize(
    ("method", "scv"), [("stationary", 1), ("offered-load", 1), ("offered-load", 2)]
)
@pytest.mark.parametrize(
    "starts", [None, ["08:00", "08:30", "08:00"], [1, 2, 3], ["early", "noon", "late"]]
)
def test_totals_find_the_interval(starts, method, scv, tmp_path):
    forecast = {"calls": [100, None, 120]} | ({"start": starts} if starts else {})
    plan = dq.staff(forecast, aht=180, interval="30m", method=method, aht_scv=scv)
    plan.write_csv(tmp_path / "plan.csv")
    unknown = scv != 1 and starts and ":" not in str(starts[0])
    for source in (plan, tmp_path / "plan.csv"):
        if unknown:
            with pytest.raises(dq.InputError, match="--interval"):
                dq.totals(source)
        found = dq.totals(source, "all", interval="30m" if unknown else None)
        assert found["agent_hours"][0] == plan["agents"].sum() / 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lengths": [8]}, "a bare number is seconds"),
        ({"lengths": []}, "lengths"),
        ({"lengths": "4h", "named": {}}, "one of them"),
        ({"named": {"start": ["8h30x"], "end": ["16:00"]}}, "row 1: the start"),
        ({"named": {"start": ["08:00"], "end": ["16:00"], "breaks": ["17:00-18:00"]}}, "within"),
        ({"named": {"length": ["8h"], "cost": [0]}}, "above 0"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(dq.InputError, match=cause):
        dq.shifts(hourly([1, 1]), **options)


def test_a_named_shift_follows_the_wall_clock():
    ends = datetime(2025, 11, 1, 22), datetime(2025, 11, 2, 5)
    night = pl.datetime_range(*ends, "1h", time_zone="America/New_York", eager=True)
    found = dq.shifts(
        {"start": night, "scheduled": [1] * 9}, named={"start": ["22:00"], "end": ["06:00"]}
    )
    assert (found["end"] - found["start"]).to_list() == [timedelta(hours=9)]


def test_a_search_out_of_time_says_how_far_it_may_be_from_the_cheapest(monkeypatch):
    """Five intervals in a ring, and shifts of two: half a person on each would do."""
    monkeypatch.setattr(_covering, "SECONDS", 0.0)
    ring = sparse.csr_array(np.eye(5) + np.roll(np.eye(5), 1, axis=0))
    with pytest.warns(dq.AccuracyWarning, match="at most") as caught:
        people = _covering.cheapest_cover(ring, np.ones(5), np.ones(5))
    assert (ring @ people >= 1).all()
    assert f"{people.sum() / 2.5 - 1:.2%}" in str(caught[0].message)


def test_a_search_near_the_fractional_cover_stands_in_for_the_full_one(monkeypatch):
    milp, searches = _covering.optimize.milp, itertools.count()

    def without_the_full_search(*arguments, options, **more):
        return milp(
            *arguments, options=options | {"time_limit": float(next(searches) != 1)}, **more
        )

    monkeypatch.setattr(_covering.optimize, "milp", without_the_full_search)
    ring = sparse.csr_array(np.eye(5) + np.roll(np.eye(5), 1, axis=0))
    with pytest.warns(dq.AccuracyWarning, match=r"20\.00%"):
        assert _covering.cheapest_cover(ring, np.ones(5), np.ones(5)).sum() == 3


HOURLY = {"start": ["08:00", "09:00", "10:00"], "calls": [100] * 3}


@pytest.mark.parametrize("method", ["stationary", "offered-load"])
@pytest.mark.parametrize("aht", [240, 3000])
def test_a_plan_keeps_an_interval_shorter_than_its_rows_are_apart(method, aht, caplog):
    plan = dq.staff(HOURLY, aht=aht, interval="30m", method=method)
    assert dq.totals(plan)["agent_hours"].item() == plan["agents"].sum() / 2
    assert dq.shifts(plan, "30m")["people"].to_list() == plan["agents"].to_list()
    caplog.clear()
    dq.assess(plan)
    assert "loads are those of intervals of 30 min" in caplog.text


def test_an_interval_that_the_loads_only_refute_is_doubted(caplog):
    dq.totals(dq.staff(HOURLY, aht=240, interval="30m", method="offered-load", aht_scv=0.5))
    assert "If they do not, give interval" in caplog.text


@pytest.mark.parametrize("scv", [0.2, 1, 3])
def test_calls_that_are_changed_later_leave_the_hours_alone(scv, caplog):
    for method in ("stationary", "offered-load"):
        plan = dq.staff(HOURLY, aht=600, method=method, aht_scv=scv)
        for rows in (plan, plan.with_columns(pl.col("calls") * 1.05)):
            assert dq.totals(rows)["agent_hours"].item() == plan["agents"].sum()
    assert "its loads" not in caplog.text


def test_a_queue_that_opens_after_midnight_joins_the_nights_peak():
    starts = ["23:00", "00:00", "01:00", "00:00", "01:00"]
    plan = {"start": starts, "queue": list("AAABB"), "scheduled": [1, 5, 1, 5, 1]}
    assert dq.totals(plan, "all")["peak"].item() == 10
    assert dq.totals(plan)["paid_hours"].to_list() == [1, 12]


def test_one_saturday_does_not_count_in_every_week():
    days = [day for day in range(26) if day % 7 < 5 or day == 5]
    plan = {"start": [MONDAY + timedelta(day) for day in days], "scheduled": [5] * len(days)}
    # Five days of 40 hours, and one of the three Saturdays within the plan.
    assert dq.totals(plan, "all", interval="8h")["fte"].item() == pytest.approx(5 + 1 / 3)
