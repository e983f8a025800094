"""A campaign whose vendor, sniffer and head-end all use real FTP, under a fast clock."""

import ftplib
import os
import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from certification.files import read_stored
from certification.inbox.boxes import ftp_url
from certification.records.access import current_record
from certification.records.services.keys import current_key
from routeb.campaigns import follow_ups
from routeb.evidence import sources, supplying
from routeb.simulator import ftp
from routeb.simulator.simulation import File
from tests.routeb.portal.lab import as_export
from tests.routeb.scores.test_deliveries import map_export, told
from tests.support.command import gridcert
from tests.support.inbox import ftp_server_here

MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)


@pytest.fixture
def port(transactional_db, settings):
    with ftp_server_here() as port:
        settings.PUBLIC_HOST, settings.PORTS = "127.0.0.1", {**settings.PORTS, "ftp": port}
        yield port


def test_the_benchs_login_takes_files_and_gives_none_back(port, lab, week):
    box = sources.renew_login(lab.cast.lab, actor=lab.staff)
    ftp.upload(ftp_url(box), [File("reference/a.csv", lab.simulate(week).reference_csv(), timezone.now())])
    lab.work()
    assert week.reference_files.get().name == "a.csv"
    for login, refusal in ((box, "only takes files"), (week.rotation.box, "no such file")):
        with ftplib.FTP() as client:
            client.connect("127.0.0.1", port)
            client.login(login.username, login.password)
            with pytest.raises(ftplib.error_perm, match=refusal):
                client.retrbinary("RETR ../reference/a.csv", print)


def hold(lab, week, sniffer_is_off=(), **faults):
    """Staff confirm the week and record its cut. Gives each time at which they were told that the captures stopped."""
    lab.fit(week)
    simulation, times = lab.simulate(week, **faults), []
    of_the_lab = [
        replace(file, data=as_export(file.data)) if file.name.endswith(".csv") else file
        for file in simulation.lab_files()
        if not (sniffer_is_off and file.name.endswith(".pcap") and sniffer_is_off[0] < file.sent < sniffer_is_off[1])
    ]
    senders = {ftp_url(week.rotation.box): simulation.files(), ftp_url(sources.login_of(lab.cast.lab)): of_the_lab}
    sweeps = {*(week.start + hours * HOUR for hours in range(0, 96, 12)), *(week.at(4, hour) for hour in (14, 15, 16))}
    sweeps |= {sniffer_is_off[0] + minutes * MINUTE for minutes in range(0, 90, 5)} if sniffer_is_off else set()

    def each_at_its_time(files, since, until):
        for file in (file for file in files if since < file.sent <= until):
            lab.move_to(file.sent)
            yield file

    for sweep in sorted(sweeps):
        since = timezone.now()
        for url, files in senders.items():
            ftp.upload(url, each_at_its_time(files, since, sweep))
        lab.move_to(sweep)
        if sweep == week.at(4, 14) and "INT-HAN-2" in week.tests:
            supplying.record_power_cut(week, actor=lab.staff, off=simulation.outage[0], on=simulation.outage[1])
        before = told(lab, "stopped")
        lab.work()
        times += [sweep] * (told(lab, "stopped") - before)
    assert week.scores.count() == 1
    return times


@pytest.mark.acceptance
@pytest.mark.timeout(3600)
def test_staff_only_confirm_each_week_and_record_each_cut(port, lab, tmp_path):
    lab.set_up_bench(meter_models=10, brands="ABCDEF", fan_models=6)
    lab.inbox_is_up()
    first, second, *others = lab.scheduled()
    sources.renew_login(lab.cast.lab, actor=lab.staff)
    map_export(lab, as_export(lab.simulate(first).reference_csv(first.start)))

    stop = first.at(1, 10) + 7 * MINUTE
    (warned,) = hold(lab, first, sniffer_is_off=(stop, stop + 2 * HOUR))
    assert stop < warned <= stop + HOUR
    assert hold(lab, second, dropout=[second.fittings[0].meter.id]) == []
    assert [hold(lab, week) for week in others] == [[]] * len(others)
    retest = follow_ups.schedule_follow_up(first.campaign, "B", actor=lab.staff)
    assert hold(lab, retest) == []

    lab.sign(first.campaign)
    record = current_record(first.order)
    assert record.verdict == "pass"
    for name, sha256 in (("bundle.zip", record.bundle_sha256), ("report.pdf", record.report_sha256)):
        (tmp_path / name).write_bytes(read_stored(sha256))
    (tmp_path / "lab.pem").write_text(current_key(lab.cast.lab).certificate)
    verified = gridcert("verify", tmp_path / "bundle.zip", "--trust", tmp_path / "lab.pem", timeout=900)
    assert verified.returncode == 0, verified.stdout + verified.stderr
    print(f"The sniffer stopped at {stop}, and staff were told at {warned}.", verified.stdout, sep="\n")
    if folder := os.environ.get("PAGE_PICTURES"):
        shutil.copy(tmp_path / "report.pdf", folder)
