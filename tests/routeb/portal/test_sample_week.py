import csv
import json
import subprocess
import tarfile
from datetime import datetime

import pytest

from certification.inbox.models import Upload
from routeb.evidence import supplying
from routeb.scores.stored import score_document
from routeb.simulator.simulation import File
from tests.support.inbox import ftp_server_here
from tests.support.outside import outside_sample


def restricted(found, expected):
    return {key: restricted(found[key], value) for key, value in expected.items()} if type(expected) is dict else found


@pytest.mark.needs("curl")
@pytest.mark.parametrize("by_curl", [8, pytest.param(None, id="all", marks=pytest.mark.acceptance)])
def test_the_sample_week_arrives_byte_for_byte_and_scores_as_expected(transactional_db, lab, tmp_path, by_curl):
    with tarfile.open(outside_sample("routeb-week.tar.gz")) as archive:
        files = {m.name.partition("/")[2]: archive.extractfile(m).read() for m in archive if m.isfile()}
    terms, expected = json.loads(files["week.json"]), json.loads(files["expected.json"])
    listed = csv.DictReader(files["arrivals.csv"].decode().splitlines(), delimiter=";")
    arrivals = sorted((datetime.fromisoformat(row["received_at"]), row["path"]) for row in listed)
    lab.set_up_bench(meter_models=4, brands="A")
    week = lab.fit(lab.scheduled(company_id=terms["company_id"], addresses=terms["han_client"])[0])
    box = week.rotation.box

    with ftp_server_here() as port:
        for arrived, path in arrivals[:by_curl]:
            lab.move_to(arrived)
            login = ["--user", f"{box.username}:{box.password}"]
            command = ["curl", "-sS", "--ftp-create-dirs", *login, "-T", "-", f"ftp://127.0.0.1:{port}/{path}"]
            subprocess.run(command, input=files[f"uploads/{path}"], check=True, timeout=120)
    rest = arrivals[len(arrivals[:by_curl]) :]
    lab.deliver(week, [File(path, files[f"uploads/{path}"], arrived) for arrived, path in rest])
    stored = [(upload.received_at, upload.path, upload.read()) for upload in Upload.objects.all()]
    assert stored == [(arrived, path, files[f"uploads/{path}"]) for arrived, path in arrivals]

    lab.move_to(week.at(4, 17))
    off, on = (datetime.fromisoformat(terms["outage"][key]) for key in ("off", "on"))
    supplying.record_power_cut(week, actor=lab.staff, off=off, on=on)
    supplying.add_reference(week, "reference.csv", files["reference.csv"], actor=lab.staff)
    (tmp_path / "week.pcap").write_bytes(files["captures/week.pcap"])
    with (tmp_path / "week.pcap").open("rb") as capture:
        supplying.add_capture(week, "week.pcap", capture, actor=lab.staff)
    lab.inbox_is_up()
    lab.work()
    assert restricted(score_document(week.scores.get()), expected) == expected
    assert [result.verdict for result in week.campaign.results.all()] == ["fail", "pass"]
