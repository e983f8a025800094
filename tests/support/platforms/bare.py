"""A platform that says only what a test has it say."""

import queue
import threading
from contextlib import ExitStack

from websockets.sync.server import serve

from tests.support.waiting import eventually


class BarePlatform(ExitStack):
    """`refuse` takes a connection, and gives the HTTP response to turn it away with."""

    def __init__(self, tls=None, subprotocols=("ocpp1.6",), refuse=None):
        super().__init__()
        self.requests, self._sockets = [], queue.Queue()

        def admit(socket, request):
            self.requests.append(request)
            return refuse and refuse(socket)

        def choose(_socket, offered):
            return next((each for each in subprotocols if each in offered), None)

        options = {"ssl": tls, "process_request": admit, "select_subprotocol": choose, "close_timeout": 1}
        server = self.enter_context(serve(self._hold, "127.0.0.1", 0, max_size=None, **options))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.address = f"{'wss' if tls else 'ws'}://127.0.0.1:{server.socket.getsockname()[1]}/steve/ocpp"

    def next_socket(self):
        socket = self._sockets.get(timeout=60)
        self.callback(socket.close)
        return socket

    def _hold(self, socket):
        self._sockets.put(socket)
        socket.recv_events_thread.join()


def close_code(socket):
    return eventually(lambda: socket.close_code)
