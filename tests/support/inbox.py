import threading
from contextlib import contextmanager

from certification.inbox.ftp.server import InboxServer


@contextmanager
def ftp_server_here():
    """The real server in this process, where time-machine can give it a clock. Yields its port."""
    server = InboxServer("127.0.0.1", 0)
    thread = threading.Thread(target=server.run)
    port = server.address[1]
    thread.start()
    try:
        yield port
    finally:
        server.stopping.set()
        thread.join()
