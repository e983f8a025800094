import random

from tests.ocpp_gateway.logs.invariants import check_log, seeds

PIECES = [b"", b"\n", b'"', b"\\", b"[2,", b"]", b"\xff", b"\0", b"...", b"\\ud800", b"9999", b'[3,"m1",', b"\x1b[0m"]


def test_a_damaged_log_is_read_or_refused():
    chance = random.Random(1)
    for seed in seeds():
        for _trial in range(8):
            data = bytearray(seed)
            for _change in range(chance.randint(1, 6)):
                at = chance.randrange(len(data))
                data[at : at + chance.randint(0, 4)] = chance.choice(PIECES)
            check_log(bytes(data))
