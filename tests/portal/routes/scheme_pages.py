"""The rules of the charger's and the meter's pages."""

from tests.portal.routes.rule import (
    ALL_LABS,
    ALL_TESTERS,
    BOTH_SIDES,
    EVERYONE,
    MANAGERS,
    MEMBERS,
    OPERATORS,
    Rule,
    Upload,
    action,
    file,
    form,
    page,
)
from tests.portal.routes.shared_pages import WHY
from tests.portal.routes.world import EXPORT, LAB, MANAGER, OTHER_LAB, TESTERS, VENDOR, WEEK
from tests.routeb.portal.lab import bench_csv

PLATFORM = {"name": "C", "address": "wss://csms.example.test/ocpp"}
REVISION = {
    "name": "B",
    "date": "2031-01-01",
    "changed_sample_interval": 10,
    "changed_ping_interval": 30,
    "changed_heartbeat_interval": 20,
    "changed_keys": "HeartbeatInterval",
    "manual-TOTAL_FORMS": 0,
    "manual-INITIAL_FORMS": 0,
}


def chargers(world):
    official = {"order_id": world.idle.pk, "purpose": "official"}
    rehearsal = {**official, "purpose": "rehearsal"}
    run, rehearsing = {"run_id": world.run.pk}, {"run_id": world.rehearsal.pk}
    ended = {"run_id": world.ended_run.pk}
    draft, revision = {"order_id": world.draft.pk}, {"revision_id": world.revision.pk}
    idle, platform = {"order_id": world.idle.pk}, {"platform_id": world.unused_platform.pk}

    def by_purpose(make, *arguments, query=None, **options):
        pairs = ((official, TESTERS), (rehearsal, OPERATORS))
        return [make({**at, "?": query or {}}, roles, *arguments, **options) for at, roles in pairs]

    def watched(at, writers, send, **options):
        return Rule(at, BOTH_SIDES, writers, send, **options)

    return {
        "feed:JournalFeed": [page(official, BOTH_SIDES), page({**rehearsal, "order_id": world.draft.pk}, [VENDOR])],
        "chargers:live": page(official, BOTH_SIDES),
        "chargers:summary": page(official, BOTH_SIDES),
        "chargers:log": page(official, BOTH_SIDES),
        "chargers:entry": page({**official, "position": 1}, BOTH_SIDES),
        "chargers:trace": file(official, BOTH_SIDES),
        "chargers:console": by_purpose(form, {"any": "field"}, query={"command": "ClearCache"}),
        "chargers:connect": by_purpose(form, {"save": "credential", "authentication": "basic"}),
        "chargers:handshakes": by_purpose(page),
        "chargers:runs": by_purpose(watched, {"cases": "PEA-01", "timings": "rehearsal"}),
        "chargers:compare": page(official, BOTH_SIDES),
        "chargers:driver": by_purpose(watched, {"connector": 1, "button": "start"}, takes_effect=False),
        "chargers:address_flag": action(official, TESTERS, {"peer": "192.0.2.1", **WHY}, takes_effect=False),
        "chargers:run": [page(run, BOTH_SIDES), page(ended, BOTH_SIDES)],
        "chargers:run_progress": page(run, BOTH_SIDES),
        "chargers:run_cancel": [action(run, TESTERS), action(rehearsing, OPERATORS)],
        "chargers:queue": page({}, MANAGERS),
        "chargers:queue_cancel": [action(run, [MANAGER]), action(rehearsing, [MANAGER])],
        "chargers:run_answer": [
            action(run, TESTERS, {"prompt": world.prompt}),
            action(rehearsing, OPERATORS, {"prompt": world.rehearsal_prompt}),
        ],
        "chargers:run_report": file({"run_id": world.ended_rehearsal.pk}, BOTH_SIDES),
        "chargers:attempt": page({**ended, "case": "PEA-01"}, BOTH_SIDES),
        "chargers:attachment": file({**run, "position": world.attachment.position}, LAB),
        "chargers:settings": form({}, MANAGERS, takes_effect=False),
        "chargers:platforms": form({}, MANAGERS, PLATFORM),
        "chargers:platform": form(platform, [MANAGER], PLATFORM),
        "chargers:platform_trial": action(platform, [MANAGER], takes_effect=False),
        "chargers:platform_delete": action(platform, [MANAGER]),
        "chargers:order_platform": [
            form(idle, TESTERS, {"platform": world.platform.pk, "identity": "CP2"}),
            Rule(
                idle, TESTERS, (), {"platform": world.other_labs_platform.pk, "identity": "CP2"}, refuses=["platform"]
            ),
        ],
        "chargers:order_platform_trial": action(idle, TESTERS, takes_effect=False),
        "chargers:relay": action(idle, TESTERS),
        "chargers:revisions": page({}, MANAGERS),
        "chargers:revision_new": form({"plan": "wallbox"}, MANAGERS, REVISION),
        "chargers:revision": form(revision, [MANAGER], REVISION),
        "chargers:revision_delete": action(revision, [MANAGER]),
        "chargers:revision_file": file(revision, LAB),
        "chargers:order_revision": [page({"order_id": world.idle.pk}, BOTH_SIDES), page(draft, [VENDOR])],
        "chargers:order_revision_file": file({**draft, **revision}, [VENDOR]),
        "order_move": form({"order_id": world.outdated.order_id}, TESTERS, {"seen": world.move.token}),
    }


def rotations(world):
    running, planned = {"campaign_id": world.rotation.pk}, {"campaign_id": world.planned.rotation_id}
    upload, meter = {**running, "upload_id": world.upload.pk}, world.meter.number
    combination = list(world.scored.fittings[0].combination)
    # The owner's upload, under a campaign that the stranger may open.
    smuggled = [
        page({"campaign_id": campaign.pk, "upload_id": world.upload.pk}, ())
        for campaign in (world.strangers_campaign, world.other_labs_campaign)
    ]
    reading = {"meter": meter, "read_at": f"{world.scored.monday}T10:00", "sell": "1", "buy": "1", "kvarh": "1"}
    return {
        "routeb:campaign": page(running, BOTH_SIDES),
        "routeb:results": file(running, BOTH_SIDES),
        "routeb:follow_up": form({**running, "?": {"brand": "A"}}, TESTERS, takes_effect=False),
        "routeb:ruling": form({**running, "?": {"subject": combination}}, TESTERS, takes_effect=False),
        "routeb:plan": form(planned, TESTERS, {"brands_per_week": 1}),
        "routeb:forfeit": form(planned, TESTERS, WHY, takes_effect=False),
        "routeb:setup": page(running, BOTH_SIDES),
        "routeb:declare": form(planned, [VENDOR], {"company_id": "NEW", "addresses": "192.0.2.1"}),
        "routeb:password": form(running, OPERATORS),
        "routeb:quota": form(running, TESTERS, {"mib": 2**20}),
        "routeb:modules": form(planned, TESTERS, {f"meter-{meter}": "S1"}),
        "routeb:trial": Rule(running, BOTH_SIDES, TESTERS, reading),
        "routeb:uploads": page(running, BOTH_SIDES),
        "routeb:upload": [page(upload, BOTH_SIDES), *smuggled],
        "routeb:upload_original": [file(upload, BOTH_SIDES), *smuggled],
    }


def weeks(world):
    scored, held, planned = ({"week_id": week.pk} for week in (world.scored, world.held, world.planned))
    reference, monday = {"kind": "reference", "item_id": world.reference.pk}, world.held.monday
    meter, friday = {"?": {"meter": world.meter.number}}, world.scored.friday
    cut = {"off": f"{friday}T13:01", "on": f"{friday}T13:07", "working": "on", "unaided": "on", **WHY}
    answer = {"subjects": f"m:{world.flag.subject}", "text": "Looked into."}
    readings = Upload("more.csv", world.simulation.reference_csv(world.held.at(1, 10)))
    fitting = {"addresses": "192.0.2.1", f"meter-{world.meter.number}": world.held.fittings[0].fan.serial, **WHY}
    return {
        "routeb:week": [page(scored, BOTH_SIDES), page(held, BOTH_SIDES)],
        "routeb:module": page({**held, **meter}, BOTH_SIDES),
        "routeb:findings": page(held, BOTH_SIDES),
        "routeb:files": [page({**held, "kind": "reference"}, LAB), page({**held, "kind": "capture"}, BOTH_SIDES)],
        "routeb:folder": file(held, BOTH_SIDES),
        "routeb:import": form(held, ()),  # Only the demonstration lab has it.
        "routeb:score": page({"score_id": world.scored.scores.last().pk}, BOTH_SIDES),
        "routeb:move": form(planned, TESTERS, {"monday": world.planned.monday + 8 * WEEK, **WHY}),
        "routeb:postpone": form(planned, TESTERS, {"weeks": 1, **WHY}),
        "routeb:cancel": form(planned, TESTERS, WHY, takes_effect=False),
        "routeb:swap_sheet": page(held, LAB),
        "routeb:fitting": form(held, TESTERS, fitting),
        "routeb:reference": form(held, TESTERS, {"chosen": readings}),
        "routeb:capture": form(held, TESTERS, {"chosen": Upload("counts.csv")}),
        "routeb:power_cut": form(scored, TESTERS, cut),
        "routeb:exclusion": form(held, TESTERS, {"start": f"{monday}T13:00", "end": f"{monday}T14:00", **WHY}),
        "routeb:downtime": form(held, TESTERS, WHY, takes_effect=False),
        "routeb:flag": form({**scored, "test": world.flag.test, "flag": world.flag.flag}, TESTERS, answer),
        "routeb:original": file(reference, LAB),
        "routeb:withdraw": form(reference, TESTERS, WHY),
    }


def bench(world):
    meter = {"kind": "meter", "item_id": world.meter.pk}
    new_meter = {"number": "07199999", "model": world.meter_model.pk, "position": 9}
    new_fan = {"serial": "Z1", "model": world.fan_model.pk}
    return {
        "routeb:calendar": page({}, MEMBERS),
        "routeb:feed_renew": action({}, MEMBERS),
        "routeb:feed": Rule({"token": world.feed.token}, EVERYONE, is_credential=True),
        "routeb:bench": page({}, ALL_LABS),
        "routeb:bench_export": file({}, ALL_LABS),
        "routeb:bench_import": form({}, ALL_TESTERS, {"file": Upload("bench.csv", bench_csv())}, takes_effect=False),
        "routeb:bench_add": [
            Rule({"kind": kind}, ALL_TESTERS, TESTERS, send, refuses=["model"])
            for kind, send in (("meter", new_meter), ("fan-module", new_fan))
        ],
        "routeb:bench_edit": [
            form(meter, TESTERS, new_meter),
            Rule(meter, TESTERS, (), {**new_meter, "model": world.other_labs_meter_model.pk}, refuses=["model"]),
        ],
        "routeb:bench_remove": form(meter, TESTERS),
        "routeb:sources": page({}, ALL_TESTERS),
        "routeb:bench_password": form({}, ALL_TESTERS),
        "routeb:format_add": form({}, ALL_TESTERS, {"sample": Upload("export.csv", EXPORT)}, takes_effect=False),
        "routeb:format_map": form({"?": {"sample": world.sample}}, ALL_TESTERS, takes_effect=False),
        "routeb:format_remove": form({"format_id": world.export_format.pk}, TESTERS, WHY),
        "chargers:check_log": Rule(read=MEMBERS, send={"text": '[2,"1","Heartbeat",{}]'}),
        "routeb:check": Rule(read=MEMBERS, send={"files": Upload("a.csv")}),
        "routeb:settings": form({}, MANAGERS, takes_effect=False),
    }


def memoranda(world):
    passed, day = {"campaign_id": world.passed.pk}, world.scored.monday
    asked, earlier = ({"memorandum_id": each.pk} for each in (world.memorandum, world.earlier_memorandum))
    signing = {"number": "M-2", "signed_on": day}
    handover = {"on": day, "modules": "A B C D E", "firmware": Upload("x2.bin", b"other firmware")}
    holder = {"vendor": world.cast.vendor.organisation_id}
    corrected = {"company": "Corrected Ltd", "module": "H2", "number": "M-2", "signed_on": "2020-01-07"}
    return {
        "routeb:after": page(passed, BOTH_SIDES),
        "routeb:hand_over": form(passed, TESTERS, handover, takes_effect=False),
        "routeb:memorandum_request": form(passed, [VENDOR], {"reports": Upload("more.pdf")}),
        "routeb:memoranda": page({}, MEMBERS),
        "routeb:memorandum_earlier": form(
            {}, ALL_TESTERS, {**signing, "company": "New Co", "email": "new@example.test", "module": "N1"}
        ),
        "routeb:memorandum": [page(asked, BOTH_SIDES), page(earlier, LAB)],
        "routeb:memorandum_signing": form(asked, TESTERS, signing),
        "routeb:notice": form(earlier, TESTERS, {"cause": "new-meter", "issued_on": day}),
        "routeb:contact": [
            form(earlier, TESTERS, holder),
            Rule({"memorandum_id": world.other_labs_memorandum.pk}, [OTHER_LAB], (), holder, refuses=["vendor"]),
        ],
        "routeb:listing": action(asked, TESTERS, {"listed": "yes"}),
        "routeb:memorandum_correction": form(earlier, TESTERS, {**corrected, **WHY}),
        "routeb:notice_correction": form(
            {**earlier, "notice_id": world.notice.pk}, TESTERS, {"issued_on": "2021-01-05", **WHY}
        ),
        "routeb:reinstate": form(earlier, [MANAGER], WHY, takes_effect=False),
        "routeb:revoke": form(earlier, [MANAGER], WHY),
        "routeb:memorandum_file": file({**asked, "kind": "firmware"}, BOTH_SIDES),
        "routeb:public_list": page({"lab_id": world.cast.lab.pk}, EVERYONE),
    }
