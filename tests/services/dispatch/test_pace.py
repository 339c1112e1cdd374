import pytest

from sensorfront_services.dispatch.work import Pace


def cut_batches(call_seconds, row_seconds, rows, slots):
    """The sizes of the calls of the 30th batch."""
    pace = Pace(None)
    for _ in range(30):
        sizes = []
        while remaining := rows - sum(sizes):
            sizes.append(min(pace.size(remaining, slots), remaining))
            pace.measure(sizes[-1], call_seconds + row_seconds * sizes[-1])
    return sizes


@pytest.mark.parametrize("call_seconds", [0.001, 0.01, 0.1])
def test_cheap_rows_go_in_few_calls_however_slow_the_link(call_seconds):
    assert len(cut_batches(call_seconds, 1e-6, 200, slots=2)) <= 3


def test_costly_rows_end_one_at_a_time_so_that_workers_finish_together():
    assert cut_batches(0.002, 0.05, 100, slots=8)[-8:] == [1] * 8
