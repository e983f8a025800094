"""The order in which handshakes are served."""

import asyncio
import threading

import pytest

from ocpp_gateway.transport import desk


@pytest.mark.parametrize(("rush_seconds", "order"), [(3600, [1, 2, 3]), (0, [3, 2, 1])], ids=["calm", "rush"])
def test_the_newest_goes_first_only_in_a_rush_and_one_who_left_is_skipped(monkeypatch, rush_seconds, order):
    monkeypatch.setattr(desk, "RUSH_SECONDS", rush_seconds)
    served, is_busy, may_go_on = [], threading.Event(), threading.Event()

    async def queue_up():
        queue = desk.Desk()
        first = queue.run(lambda: (is_busy.set(), may_go_on.wait(60)))
        is_busy.wait(60)
        left, *others = (queue.run(served.append, number) for number in range(4))
        left.cancel()
        await asyncio.sleep(0.01)
        may_go_on.set()
        await asyncio.gather(first, *others)
        with pytest.raises(ZeroDivisionError):
            await queue.run(divmod, 1, 0)

    asyncio.run(queue_up())
    assert served == order
