import pytest

import diffq as dq
from diffq.cli import main


def rows(capsys, line, status=0):
    with pytest.raises(SystemExit) as ending:
        main([*line.split(), "--format", "csv"])
    assert ending.value.code == status
    printed = capsys.readouterr()
    return [row.split(",") for row in printed.out.splitlines()[1:]] if status == 0 else printed.err


def test_the_number_present_in_a_queue_and_at_a_station(capsys, tmp_path):
    path = tmp_path / "one.toml"
    path.write_text('stations.a.service = "exponential:mean=1"\narrivals.a = "poisson:rate=0.5"')
    queue = "present --arrivals poisson:rate=0.5 --service exponential:mean=1"
    for command in queue, f"network {path} --present a":
        found = rows(capsys, f"{command} --at 2 --quantiles 99%")
        assert [float(row[3]) for row in found] == pytest.approx([1, 0.125, 6])
    assert "only with" in rows(capsys, f"network {path} --present a --simulate", 2)


def test_the_wait_by_class(capsys):
    service = "--service 0.5*exponential:mean=1+0.5*exponential:mean=1"
    found = rows(
        capsys, f"sojourn --arrivals poisson:rate=2 {service} --servers 3 --discipline priority"
    )
    assert [float(row[2]) for row in found] == pytest.approx(
        [dq.erlang_c(3, 2) / 2, dq.erlang_c(3, 2) * 1.5]
    )


def test_batches(capsys):
    line = "wait --service exponential:mean=0.2 --arrivals poisson:rate=2,batch="
    assert float(rows(capsys, f"{line}2")[0][4]) == pytest.approx(1.3)
    for sizes in "0", "1.5", "", "x", "2,batch=2":
        assert "batch=" in rows(capsys, line + sizes, 2)
