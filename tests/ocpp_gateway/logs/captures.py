"""A journal's frames as packets. The `websockets` package speaks for both sides."""

import io

import dpkt
from websockets.client import ClientProtocol
from websockets.extensions.permessage_deflate import ClientPerMessageDeflateFactory, ServerPerMessageDeflateFactory
from websockets.server import ServerProtocol
from websockets.uri import parse_uri

from ocpp_gateway.protocol.journal import IN
from tests.ocpp_gateway.logs.shapes import frames_of


def packets(entries, name="CP1", *, port=40000, deflate=False, segment=1400):
    """Each with its time. The sequence numbers wrap on the way."""
    address = parse_uri(f"ws://127.0.0.1/ocpp/{name}")
    client = ClientProtocol(
        address, subprotocols=["ocpp1.6"], extensions=[ClientPerMessageDeflateFactory()] if deflate else None
    )
    server = ServerProtocol(subprotocols=["ocpp1.6"], extensions=[ServerPerMessageDeflateFactory()])
    sent, ports, found = {client: 2**32 - 500, server: 7}, {client: port, server: 9000}, []

    def carry(source, target, at):
        data = b"".join(source.data_to_send())
        target.receive_data(data)
        for start in range(0, len(data), segment):
            part, numbers = data[start : start + segment], {"seq": sent[source] % 2**32, "ack": sent[target] % 2**32}
            tcp = dpkt.tcp.TCP(sport=ports[source], dport=ports[target], flags=dpkt.tcp.TH_ACK, data=part, **numbers)
            ip = dpkt.ip.IP(src=b"\x7f\0\0\1", dst=b"\x7f\0\0\1", p=dpkt.ip.IP_PROTO_TCP, data=tcp)
            found.append((at.timestamp(), bytes(dpkt.ethernet.Ethernet(data=ip))))
            sent[source] += len(part)

    client.send_request(client.connect())
    carry(client, server, entries[0].at)
    server.send_response(server.accept(server.events_received()[0]))
    carry(server, client, entries[0].at)
    for entry in frames_of(entries):
        source, target = (client, server) if entry.kind is IN else (server, client)
        source.send_text(entry.data[:9], fin=False)
        source.send_continuation(entry.data[9:], fin=True)
        carry(source, target, entry.at)
    return found


def capture(timed_packets, writer=dpkt.pcap.Writer):
    out = writer(file := io.BytesIO(), snaplen=65535)
    for at, packet in timed_packets:
        out.writepkt(packet, at)
    return file.getvalue()
