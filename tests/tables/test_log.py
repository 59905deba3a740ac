import pytest

from diffq import InputError, read_log


def read(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text)
    return read_log(tmp_path / "log.csv", **options)


def test_timestamps_keep_seven_digits_and_are_sorted(tmp_path):
    text = "TIMESTAMP,Tokens\n2023-11-17 00:00:01.0000003,10\n2023-11-16 23:59:59.5000001,200\n"
    log = read(tmp_path, text, service_column="Tokens", service_scale=0.03)
    assert log["arrival"].to_list() == pytest.approx([0, 1.5000002], abs=1e-12)
    assert log["service"].to_list() == pytest.approx([6, 0.3])


def test_numbers_take_the_unit_of_their_header_and_ties_keep_their_order(tmp_path):
    log = read(tmp_path, "arrival_min;service_ms\n2,5;500\n1;250\n2,5;0\n")
    assert log.rows() == [(0, 0.25), (90, 0.5), (90, 0)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,1\n1,-2", "line 3"),
        ("0,1\n1,", "line 3"),
        ("0,1\n1,inf", "line 3"),
        ("0,1\nnan,1\n2,1", "line 3"),
        ("45246.7609,1\n45246.7617,1", "_days"),
        ("1700000000000,1\n1700000000250,1", "_ms"),
        ("-1,1\n1,1", "line 2"),
        ("23:59:00,1\n00:01:00,1", "midnight"),
    ],
)
def test_bad_rows(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "arrival,service\n" + rows)


def test_an_unknown_column_lists_those_there_are(tmp_path):
    with pytest.raises(InputError, match=r"'tokens'.*--service-column"):
        read(tmp_path, "arrival,tokens\n0,1\n")


def test_a_row_is_not_a_total_for_its_name_alone(tmp_path):
    log = read(tmp_path, "job,arrival,service\nsum,0,1\nsort,1,2\nTotal,,3\n")
    assert log.rows() == [(0, 1), (1, 2)]
