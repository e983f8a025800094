"""Reduces a pcap or pcapng file to the client's packets in each second."""

import numpy as np

from certification.text import Text, _
from routeb.judging.captures.client import Client
from routeb.judging.captures.containers import Pcap, Pcapng
from routeb.judging.captures.counts import REPLIES, SENT, SLIDING, PacketCounts, distinct, periods_of, tabulate
from routeb.judging.captures.drops import Drops
from routeb.judging.captures.frames import LINKS, Link
from routeb.judging.captures.packets import MINUTE, NANOSECONDS, Packets, Statistics
from routeb.judging.captures.radio import RADIOS, Radio
from routeb.judging.captures.tally import Tally
from routeb.judging.captures.undeclared import MOST_NAMED, UndeclaredMacs
from routeb.judging.findings import Unreadable

LINK_TYPES: dict[int, Link | Radio] = {**LINKS, **RADIOS}
ECHOES = _(
    "Equal packets within 0.1 ms, taken for one that crossed a bridge: {count}. "
    "This kind of capture does not name its interfaces, so capture on one interface, or as LINUX_SLL2."
)


def count_packets(container: Pcap | Pcapng, name: str, client: Client) -> PacketCounts:
    counting, unknown = _Counting(client), set[int]()
    for part in container:
        if isinstance(part, Statistics):
            if part.link_type in LINK_TYPES:
                counting.drops.add_statistics(part)
        elif link := LINK_TYPES.get(part.link_type):
            counting.add(part, link)
        else:
            unknown.add(part.link_type)
    if unknown and not len(counting.minutes):
        cause = _("Link type {number} is not supported. Capture as Ethernet, Linux cooked, raw IP or IEEE 802.15.4.")
        raise Unreadable("link-type", cause.of(number=min(unknown)))
    left_out = _("An interface of link type {number} is not supported, and is left out.")
    return counting.finish(name, [*container.notes, *(left_out.of(number=n) for n in sorted(unknown)[:MOST_NAMED])])


class _Counting:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.sent, self.replies, self.uploads = Tally(), Tally(), Tally()
        self.drops, self.macs = Drops(), UndeclaredMacs(client)
        self.minutes = np.zeros(0, np.int64)  # Those with a packet of anyone's.
        self.lacking: dict[str, Text] = {}
        self.knows_replies = True

    def add(self, packets: Packets, link: Link | Radio) -> None:
        sent, received, is_upload = link.directions(packets, self.client)
        shares = {self.sent: sent & ~is_upload, self.replies: received & ~is_upload, self.uploads: sent & is_upload}
        for tally, chosen in shares.items():
            if chosen.any():
                share = packets.take(chosen)
                tally.add(share.times, link.fingerprints(share), link.interfaces(share), link.hides_interfaces)
        if self.client.ip:
            self.macs.add(link.source_macs(packets.take(sent)), link.source_macs(packets.take(~sent & ~received)))
        self.drops.add(packets)
        self.minutes = distinct(np.concatenate([self.minutes, packets.times // MINUTE]))
        self.lacking |= {note.code: note for note in link.lacking_addresses(packets, self.client)}
        self.knows_replies &= link.knows_replies(self.client)

    def finish(self, name: str, notes: list[Text]) -> PacketCounts:
        (sent, sliding), replies, uploads = self.sent.finish(), self.replies.finish()[0], self.uploads.finish()[0]
        dropped = self.drops.periods()
        figures = (
            (_("Packets to the lab's inbox, which are left out: {count}."), int(uploads[1].sum())),
            (_("Copies of a packet on another interface, which are left out: {count}."), self.sent.copies),
            (ECHOES, self.sent.echoes),
            (_("Packets that the sniffer dropped: {count}."), sum(period[2] for period in dropped)),
        )
        notes += [*self.macs.notes(), *(self.lacking[code] for code in sorted(self.lacking))]
        return PacketCounts(
            name,
            tabulate({SENT: sent, REPLIES: replies, SLIDING: sliding}),
            self.knows_replies,
            knows_sliding=True,
            notes=(*notes, *(note.of(count=count) for note, count in figures if count)),
            edges=tuple(time % NANOSECONDS for time in self.sent.span or ()),
            watched=periods_of(self.minutes),
            dropped=dropped,
        )
