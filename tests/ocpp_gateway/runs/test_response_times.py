from datetime import UTC, datetime, timedelta

from ocpp_gateway.protocol.journal import IN, OUT, Entry
from ocpp_gateway.runs.response_times import ResponseTime, response_times


def test_each_command_is_timed_to_its_own_first_answer():
    frames = [
        (0, OUT, '[2,"a","Reset",{}]'),
        (5, IN, '[2,"a","Heartbeat",{}]'),  # The charger's own call, under the same id.
        (6, OUT, '[3,"a",{}]'),
        (100, IN, '[3,"a",{}]'),
        (900, IN, '[3,"a",{}]'),
        (1000, OUT, '[2,"never","ClearCache",{}]'),
        (2000, OUT, '[2,"b","Reset",{}]'),
        (2010, IN, "not a frame"),
        (2020, IN, '[4,"b","NotSupported","",{}]'),
        (3000, OUT, '[2,"c","Reset",{}]'),
        (7000, IN, '[3,"c",{}]'),
    ]
    start = datetime(2026, 1, 1, tzinfo=UTC)
    entries = [Entry(0, start + timedelta(milliseconds=at), kind, text.encode()) for at, kind, text in frames]
    assert response_times(entries) == [ResponseTime("Reset", count=3, median_ms=100, slowest_ms=4000)]
