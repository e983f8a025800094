"""Waits for the charger, and sees its run through with the very steps that a portal's worker takes."""

import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import asdict, replace

from django.db import connection

from certification import files
from certification.console import UnusableInput
from certification.models import Device, Member, Organisation, Role, User, WorkOrder
from certification.tenancy import every_tenant, tenant
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.credentials import endpoint_url
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Charger, Handshake, Platform, Purpose, Run, Upstream
from ocpp_gateway.protocol.findings import Finding
from ocpp_gateway.runs.advancing import outcomes_of, take_step
from ocpp_gateway.runs.progress import RunProgress, progress_of
from ocpp_gateway.runs.response_times import response_times
from ocpp_gateway.runs.starting import ask_to_stop, open_run
from ocpp_gateway.services.chargers import admit_first_comer, charger_of
from portal.addresses import bracketed
from portal.ocpp_test.asking import POLL_SECONDS, completed, within
from portal.ocpp_test.installation import Installation
from portal.ocpp_test.operator import Operator
from portal.ocpp_test.options import Options
from portal.ocpp_test.page import html_page
from portal.ocpp_test.results import Results
from portal.ocpp_test.terminal import Terminal
from portal.ocpp_test.tracing import GrowingTrace

IDLE_POLL_SECONDS = 1
BOOT_SECONDS = 3  # A charger that has just connected is usually about to boot.


def run_first_charger(options: Options, installation: Installation) -> Results:
    member = _lone_member(options.operator)
    with tenant(member.organisation), Terminal() as terminal:
        charger = _waiting_charger(options, member)
        terms = _with_its_image(options)
        installation.start()
        _await_charger(charger, options, installation, terminal)
        terms = completed(terms, options, charger, terminal)
        run = open_run(
            charger,
            terms,
            options.cases,
            actor=member,
            rig_url=options.rig_url,
            attended=options.attended,
            evidence_from=1,
        )
        operator = Operator(run, member, terminal, installation.home)
        if risky := progress_of(run).risky:
            terminal.foresee(risky)
            operator.stand_in_for_connect_tab()
        trace = GrowingTrace(options.trace, charger)
        _see_through(run, terminal, operator, trace)
        seconds = {each.case: (each.ended_at - each.started_at).total_seconds() for each in run.attempts.all()}
        trace.catch_up()
        outcomes, unsaved = outcomes_of(run), [trace.trouble] if trace.trouble else []
        times = response_times(store.entries(charger, run.first_position)) if options.plan.by_profile else []
        results = Results(
            options.plan, terms, charger.identity, run.started_at, outcomes, seconds, unsaved, options.baseline, times
        )
        if options.html:
            results.save(options.html, [html_page(results, run)])
    connection.close()
    return results


def _lone_member(name: str) -> Member:
    user = User(email="operator@localhost", name=name[:200])
    user.set_unusable_password()
    user.save()
    lab = Organisation.objects.create(kind=Organisation.Kind.LAB, name="ocpp_test")
    return Member.objects.create(user=user, organisation=lab, role=Role.STAFF)


def _waiting_charger(options: Options, member: Member) -> Charger:
    vendor = Organisation.objects.create(kind=Organisation.Kind.VENDOR, name="ocpp_test")
    order = WorkOrder.objects.create(lab=member.organisation, vendor=vendor, plan=options.plan.id)
    Device.objects.create(order=order)
    charger = charger_of(order, Purpose.REHEARSAL)
    admit_first_comer(charger)
    if upstream := options.upstream:
        platform = Platform.objects.create(lab=order.lab, name=options.terms.platform, **asdict(upstream))
        Upstream.objects.create(order=order, platform=platform)
    return charger


def _await_charger(charger: Charger, options: Options, installation: Installation, terminal: Terminal) -> None:
    told: set[str] = set()

    def connected() -> bool:
        _tell_refusals(terminal, told)
        charger.refresh_from_db()
        return charger.is_connected

    host, port = bracketed(options.host), installation.addresses.ports["ws"]
    url = f"{endpoint_url()}/ANY-ID" if options.public_host else f"ws://{host}:{port}/ocpp/ANY-ID"
    terminal.say(f"Waiting for a charger at {url}")
    if not within(options.wait, connected):
        raise UnusableInput(f"no charger connected at {url} within {options.wait} s")
    if installation.publish_towards(charger.peer):
        terminal.say(f"Now serving as {installation.addresses.public_host}. Waiting for the charger to connect again.")
        if not within(options.wait, connected):
            raise UnusableInput(f"the charger did not connect again within {options.wait} s; give --public-host")
    terminal.say(f"{charger.identity} connected from {charger.peer}.")
    within(BOOT_SECONDS, lambda: bool(current_state(charger).connectors))


def _with_its_image(options: Options) -> Terms:
    if not options.image:
        return options.terms
    with options.image.open("rb") as image:
        return replace(options.terms, firmware=replace(options.terms.firmware, sha256=files.store(image).sha256))


def _tell_refusals(terminal: Terminal, told: set[str]) -> None:
    with every_tenant():
        for handshake in Handshake.objects.exclude(rule__in=told):
            told.add(handshake.rule)
            finding = Finding(handshake.rule, 0, "", handshake.values)
            terminal.say(f"{handshake.peer} could not connect. {finding.message} {finding.remedy}")


def _see_through(run: Run, terminal: Terminal, operator: Operator, trace: GrowingTrace) -> None:
    """The first Ctrl-C cancels, and still cleans up. The second gives up on that too."""
    steps: Future[None] = Future()
    threading.Thread(target=_take_steps, args=(str(run.pk), steps), name="bench", daemon=True).start()
    try:
        _follow(run, steps, terminal, operator, trace)
    except KeyboardInterrupt:
        terminal.say("Cancelling, and putting the charger's settings back. Press Ctrl-C again to skip that.")
        ask_to_stop(run, by=operator.name)
        with suppress(KeyboardInterrupt):
            _follow(run, steps, terminal, operator, trace)


def _follow(run: Run, steps: Future[None], terminal: Terminal, operator: Operator, trace: GrowingTrace) -> None:
    while not steps.done():
        trace.catch_up()
        operator.attend(_show_progress(run, terminal).prompt)
        wait([steps], POLL_SECONDS if run.is_asking else IDLE_POLL_SECONDS)
    _show_progress(run, terminal)
    steps.result()


def _show_progress(run: Run, terminal: Terminal) -> RunProgress:
    run.refresh_from_db(fields=["case", "case_started_at", "is_asking", "has_asked", "ended_at"])
    terminal.show(progress := progress_of(run))
    terminal.pass_on_warnings(run)
    return progress


def _take_steps(run_id: str, steps: Future[None]) -> None:
    try:
        while take_step(run_id):
            continue
    except Exception as error:
        steps.set_exception(error)
    else:
        steps.set_result(None)
    finally:
        connection.close()
