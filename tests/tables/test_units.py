from datetime import timedelta

import numpy as np
import pytest

from diffq import InputError
from diffq.base.units import parse_duration, parse_share, spelled_duration, spelled_rate


@pytest.mark.parametrize(
    "value",
    [
        *(270, "270", "4m30s", "4 min 30 sec", "4.5m", "4:30", "0:04:30", "270000ms", "0.075h"),
        *(timedelta(minutes=4.5), np.timedelta64(270, "s")),
    ],
)
def test_spellings_of_a_duration(value):
    assert parse_duration("aht", value) == pytest.approx(270)


@pytest.mark.parametrize("value", ["", "soon", "4:75", "4m30", "-5", "-5m", "nan", -1, True, None])
def test_bad_durations(value):
    with pytest.raises(InputError, match="aht is"):
        parse_duration("aht", value)


@pytest.mark.parametrize("value", ["80%", " 80 % ", "0.8", "0,8", 0.8])
def test_spellings_of_a_share(value):
    assert parse_share("target", value) == 0.8


@pytest.mark.parametrize("value", ["80", 80, "120%", "-1%", "%", "nan", "most"])
def test_bad_shares(value):
    with pytest.raises(InputError, match="target is"):
        parse_share("target", value)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[("9ms", 0.009), ("250 µs", 250e-6), ("40ns", 4e-8), ("1e3ms", 1), ("2d", 172_800)],
        *[
            ("PT4M30S", 270),
            ("P1DT0,5H", 88_200),
            ("1-02:00:00", 93_600),
            ("1 day, 0:00:01", 86_401),
        ],
    ],
)
def test_a_duration_with_a_unit(text, seconds):
    assert spelled_duration(text) == (seconds, True)


def test_rates():
    assert spelled_rate("50/s") == (50, True)
    assert spelled_rate("360 per hour") == spelled_rate("180/30m") == (0.1, True)
    assert spelled_rate("0.9") == spelled_duration("0.9") == (0.9, False)
    assert not any(map(spelled_rate, ["1/3", "5/0s", "5/", "5/week", "4m"]))
    assert not any(map(spelled_duration, ["P", "PT", "P1M", "50/s"]))
