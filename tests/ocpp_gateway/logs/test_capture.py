import dpkt
import pytest

from ocpp_gateway.logs.sightings import UnusableLog
from ocpp_gateway.protocol.inspector import inspect
from tests.ocpp_gateway.logs.captures import capture, packets
from tests.ocpp_gateway.logs.exchanges import faulty, session
from tests.ocpp_gateway.logs.shapes import Linted, frames_of


def seen(entries):
    return [(entry.at, entry.kind, entry.data) for entry in entries]


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize("options", [{}, {"deflate": True}, {"segment": 30}])
def test_a_capture_gives_every_byte_and_the_findings_of_the_trace(writer, options):
    talk = faulty()
    talk.send(b'[2,"cut","Authorize",{"idTag":"A')
    log = Linted(capture(packets(talk.entries, **options), writer))
    assert seen(each.entry for each in log.judged) == seen(frames_of(talk.entries))
    assert log.rules == [finding.rule for finding in inspect(frames_of(talk.entries))]
    assert (log.rules[-1], log.linting.chargers[0].name) == ("json-truncated", "CP1")


def test_segments_may_come_twice_or_out_of_order():
    entries = session().entries
    sent = packets(entries, segment=40)
    sent[20:22] = [sent[21], sent[20], sent[21], sent[20]]
    assert [each.entry.data for each in Linted(capture(sent)).judged] == [each.data for each in frames_of(entries)]


@pytest.mark.parametrize("deflate", [False, True])
def test_a_packet_that_the_capture_missed_is_not_the_chargers_fault(deflate):
    sent = packets(session().entries, deflate=deflate)
    for index in range(3, len(sent) - 1, 3):
        log = Linted(capture(sent[:index] + sent[index + 1 :]))
        assert ([each for each in log.findings if each.severity != "note"], "damaged" in log.omitted) == ([], True)
        assert deflate or len(log.frames) >= len(sent) - 4


def test_a_capture_may_begin_late_and_break_off():
    log = Linted(capture(packets(faulty().entries)[8:])[:-20])
    assert (log.linting.chargers[0].name, "value-not-allowed" in log.rules) == ("127.0.0.1:40000", True)
    assert "packet" in str(log.linting.notices()[-1])


def test_each_connection_is_its_chargers():
    both = packets(session().entries, "A") + packets(faulty().entries, "B", port=40001)
    log = Linted(capture(sorted(both, key=lambda packet: packet[0])))
    assert [each.name for each in log.linting.chargers] == ["A", "B"]
    assert {each.charger.name for each in log.judged if each.findings} == {"B"}


def test_a_capture_without_plain_websockets_is_no_pass():
    with pytest.raises(UnusableLog, match="over plain ws"):
        Linted(capture([(1.7e9, bytes(60))]))
