"""The connections that one process's threads share.

psycopg's own pool connects in the background, with pauses that double. So a wrong password or a stopped server would
show only as a timeout, and after an outage the evidence would be refused for longer than the database was away.
"""

import select
from collections.abc import Callable
from queue import Empty, SimpleQueue

from psycopg import Connection, OperationalError
from psycopg.pq import TransactionStatus

SIZE = 5
WAIT_SECONDS = 60


class Pool:
    def __init__(self) -> None:
        # Not a semaphore, which the garbage collector could not release safely.
        self._places: SimpleQueue[None] = SimpleQueue()
        for _place in range(SIZE):
            self._places.put(None)
        self._idle: list[Connection] = []

    def take(self, connect: Callable[[], Connection]) -> Connection:
        try:
            self._places.get(timeout=WAIT_SECONDS)
        except Empty:
            raise OperationalError(f"no connection to the database came free in {WAIT_SECONDS} s") from None
        try:
            return self._living() or connect()
        except BaseException:
            self._places.put(None)
            raise

    def give_back(self, connection: Connection) -> None:
        if connection.pgconn.transaction_status == TransactionStatus.IDLE and connection.autocommit:
            self._idle.append(connection)
        else:
            connection.close()
        self._places.put(None)

    def _living(self) -> Connection | None:
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                return None
            # A server says nothing on an idle connection but goodbye.
            news = select.poll()
            news.register(connection.fileno(), select.POLLIN)
            if not news.poll(0):
                return connection
            connection.close()
