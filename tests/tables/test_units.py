from datetime import timedelta

import numpy as np
import pytest

from diffq import InputError
from diffq.tables import parse_duration, parse_share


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
