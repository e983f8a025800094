"""Small weeks built in memory. The meter's sell register climbs by 0.1 a minute, so that answers can be worked out."""

import io
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

from routeb.judging.captures.reader import read_capture
from routeb.judging.details import minute_details
from routeb.judging.folder.writer import week_files
from routeb.judging.reference import Reference, read_reference
from routeb.judging.rows.reader import read_upload
from routeb.judging.terms import Exclusion, Outage, WeekTerms
from routeb.judging.week import Upload, WeekEvidence

TAIPEI = ZoneInfo("Asia/Taipei")
MONDAY = date(2026, 3, 2)
METER = "007"
DAYS = {"Mon": 2, "Tue": 3, "Wed": 4, "Thu": 5, "Fri": 6, "Sat": 7}
MINUTE = timedelta(minutes=1)


def at(when):
    """`Tue 09:30`, with seconds if need be."""
    if isinstance(when, datetime):
        return when
    day, time = when.split()
    return datetime.fromisoformat(f"2026-03-0{DAYS[day]}T{time}+08:00")


START = at("Mon 12:00")
CUT = Outage(at("Fri 13:00"), at("Fri 13:05"))


def true_sell(when):
    """1000 at Monday 12:00."""
    return 1000 + Decimal((at(when) - START) // MINUTE) / 10


def row(when, sell=None, buy="5", kvarh="70", meter=METER):
    return f"{at(when):%Y%m%d_%H:%M};{meter};{true_sell(when) if sell is None else sell};{buy};{kvarh}\n"


def stamps(first, count, step=1):
    return [at(first) + MINUTE * step * number for number in range(count)]


@cache
def rows(first, count, step=1, meter=METER):
    return "".join(row(when, meter=meter) for when in stamps(first, count, step))


def full_reference(meter=METER):
    return rows("Mon 11:00", 420, 15, meter)


def excluded(start, end, *meters):
    return Exclusion(at(start), at(end), "bench fault", meters)


def counts(packets):
    text = "".join(f"{at(when).isoformat()};{count}\n" for when, count in packets.items())
    return read_capture(io.BytesIO(text.encode()), "counts.csv", (), TAIPEI)


def a_packet_each_hour(hours=96):
    """From the first second of the first hour to the last of the last."""
    ends = [START, START + hours * 60 * MINUTE - MINUTE / 60] if hours else []
    return dict.fromkeys([*stamps("Mon 12:30", hours, 60), *ends], 1)


def week(*uploads, reference=None, captures=(), meters=(METER,), **terms):
    """Each upload is its arrival and its text."""
    text = "".join(map(full_reference, meters)) if reference is None else reference
    return WeekEvidence(
        WeekTerms(MONDAY, meters, **terms),
        [
            Upload(f"{number}.csv", at(arrived), read_upload(content.encode(), TAIPEI))
            for number, (arrived, content) in enumerate(uploads)
        ],
        Reference.of([("reference.csv", read_reference(text.encode(), "reference.csv", TAIPEI))], meters),
        [counts(each) if isinstance(each, dict) else each for each in captures],
    )


def detail(week, when, meter=METER):
    return minute_details(week, meter, at(when), at(when) + MINUTE)[0]


def state(week, when, meter=METER):
    return detail(week, when, meter).state


def write_week(folder, week, content_of):
    for path, data in week_files(week, content_of):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(data)
