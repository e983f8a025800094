"""The client's packets as the lab would capture them: a request to each meter every minute, and its reply."""

import struct
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from routeb.simulator.meter import DAY, HOUR

CLIENT_MAC, CLIENT_IP = "02:00:00:00:00:01", "192.0.2.1"
_METER_MAC, _METER_IP = "02:00:00:00:01:00", "192.0.2.100"
_DLMS_PORT = 4059
SECOND = 10**6
_PER_SECOND, _MOST_PER_SECOND, _FLOOD = 5, 10, 14


def request_times(meters: int, span: range, cut: range, faults: Collection[str]) -> NDArray[np.int64]:
    """Microseconds since Monday 00:00, for the minutes of `span` in which the power is on."""
    minutes = np.setdiff1d(np.arange(span.start, span.stop), np.array(cut))
    polled = min(meters, 60 * _MOST_PER_SECOND)  # No client could read more within the limit.
    pace = _PER_SECOND if polled <= 50 * _PER_SECOND else _MOST_PER_SECOND
    times = (minutes[:, None] * 60 * SECOND + np.arange(polled) * SECOND // pace).ravel()
    for fault, minute in (("flood", 2 * DAY + 10 * HOUR), ("flood-after-cut", cut.stop + 1)):
        if fault in faults and minute in span:
            times = np.append(times, (minute * 60 + 59) * SECOND + np.arange(_FLOOD) * 1000)
    return np.sort(times)


def as_counts(requests: NDArray[np.int64]) -> bytes:
    seconds, counts = np.unique(requests // SECOND, return_counts=True)
    return ("time;count\n" + "".join(map("{};{}\n".format, seconds.tolist(), counts.tolist()))).encode()


def as_pcap(requests: NDArray[np.int64], answered: bool, bridged: bool = False) -> bytes:
    frames = [
        _frame(CLIENT_MAC, CLIENT_IP, _METER_MAC, _METER_IP),
        _frame(_METER_MAC, _METER_IP, CLIENT_MAC, CLIENT_IP),
    ]
    times = np.concatenate([requests, requests + 40_000]) if answered else requests
    kinds = (np.arange(len(times)) >= len(requests)).astype(int)
    if bridged:
        frames = [_cooked(frame, interface) for interface in range(3) for frame in frames]
        times, kinds = (np.concatenate([each + step * n for n in range(3)]) for each, step in ((times, 20), (kinds, 2)))
    order, size = times.argsort(kind="stable"), len(frames[0])
    records = np.zeros(len(times), [("second", "<u4"), ("micro", "<u4"), ("sizes", "<u4", 2), ("frame", f"V{size}")])
    records["second"], records["micro"] = np.divmod(times[order], SECOND)
    records["sizes"] = size
    records["frame"] = np.array(frames, f"V{size}")[kinds[order]]
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 276 if bridged else 1) + records.tobytes()


def _cooked(frame: bytes, interface: int) -> bytes:
    """As `tcpdump -i any` writes an Ethernet frame."""
    return struct.pack(">2s2xIHBB8s", frame[12:14], interface, 1, 3, 6, frame[6:12]) + frame[14:]


def _frame(source_mac: str, source_ip: str, target_mac: str, target_ip: str) -> bytes:
    import dpkt

    udp = dpkt.udp.UDP(sport=_DLMS_PORT, dport=_DLMS_PORT, ulen=8 + 18, data=bytes(18))
    source, target = (bytes(map(int, address.split("."))) for address in (source_ip, target_ip))
    packet = dpkt.ip.IP(src=source, dst=target, p=dpkt.ip.IP_PROTO_UDP, data=udp)
    source, target = (bytes.fromhex(address.replace(":", "")) for address in (source_mac, target_mac))
    return bytes(dpkt.ethernet.Ethernet(src=source, dst=target, data=packet))
