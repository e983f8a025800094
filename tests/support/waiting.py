import time


def eventually(condition, seconds=60, pause=0.05):
    """Returns the condition's first true value. The limit is generous, since only a failure waits for it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(pause)
    return value
