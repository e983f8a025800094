"""The rules of accounts, settings, work orders and records."""

from certification.operations import recovery
from certification.records.services.review import submission
from tests.portal.routes.rule import (
    ALL_LABS,
    ALL_TESTERS,
    BOTH_SIDES,
    EVERYONE,
    MANAGERS,
    MEMBERS,
    OPERATORS,
    VENDORS,
    Rule,
    Upload,
    action,
    file,
    form,
    page,
)
from tests.portal.routes.world import AUDITOR, LAB, MANAGER, NOBODY, OTHER_LAB, STAFF, TESTERS, VENDOR
from tests.support.cast import PASSWORD, today

WHY = {"reason": "For the test"}

_ALLAUTH = """
    account_login account_logout account_inactive account_signup account_reauthenticate account_email
    account_email_verification_sent account_confirm_email account_change_password account_set_password
    account_reset_password account_reset_password_done account_reset_password_from_key
    account_reset_password_from_key_done account_confirm_login_code
    account_request_reauthentication_code account_confirm_reauthentication_code
    mfa_index mfa_authenticate mfa_reauthenticate mfa_activate_totp mfa_deactivate_totp
    mfa_view_recovery_codes mfa_generate_recovery_codes mfa_download_recovery_codes
"""


def accounts(world):
    company = {"name": "New Co", "country": ""}
    newcomer = {"name": "Invited", "password": PASSWORD}
    colleague = {"member_id": world.colleague.pk}
    return {
        **dict.fromkeys(_ALLAUTH.split(), Rule({"key": "1-x", "uidb36": "1"}, is_account=True)),
        "home": page({}, MEMBERS),
        "language": action({}, EVERYONE, {"language": "th"}),
        "notifications": Rule(read=MEMBERS, write=MEMBERS),
        "profile": form({}, MEMBERS, {"name": "Renamed", "language": "en"}),
        "membership_switch": action({"member_id": world.cast.staff.pk}, [STAFF], takes_effect=False),
        "tokens": form({}, MEMBERS, {"name": "Another"}),
        "token_revoke": action({"token_id": world.token.pk}, [STAFF]),
        "api_reference": page({}, EVERYONE),
        "company_register": form({}, MEMBERS, company),
        "invitation": Rule({"secret": world.invitation_secret}, EVERYONE, [NOBODY], newcomer, is_credential=True),
        "invitation_revoke": action({"invitation_id": world.invitation.pk}, [MANAGER]),
        "members": Rule({}, MEMBERS, (*VENDORS, *MANAGERS), {"email": "new@example.test", "role": "staff"}),
        "member": form(colleague, [MANAGER], {"role": "auditor"}),
        "member_remove": action(colleague, [MANAGER]),
        "second_factor_reset": form(
            {}, MANAGERS, {"email": world.cast.vendor.user.email, "password": PASSWORD, **WHY}, takes_effect=False
        ),
        "sign_ups": [form({}, MANAGERS, {"address": world.sign_up.pk, **choice}) for choice in ({}, {"decline": ""})],
        "settings": Rule({}, MEMBERS, (*VENDORS, *MANAGERS), {**company, "timezone": "Asia/Bangkok"}),
        "settings_history": page({}, ALL_LABS),
        "settings_logo": form({}, MANAGERS, {"remove": ""}),
        "logo": file({}, LAB),
        "settings_offers": form({}, MANAGERS, {"currency": "THB"}),
    }


def orders(world):
    submitted, draft = {"order_id": world.submitted.pk}, {"order_id": world.draft.pk}
    samples = {"received_on": str(today()), "count": 1, "condition": "Good"}
    paper = {"plan": "plugs", "vendor": world.cast.vendor.organisation_id}

    def step(name, roles, send, order=world.submitted, **options):
        return form({"order_id": order.pk, "name": name}, roles, send, **options)

    return {
        "orders": [page({}, MEMBERS), Rule({"?": {"assignee": world.cast.staff.pk}}, MEMBERS, refuses=["assignee"])],
        "order_new": form({}, VENDORS, {"lab": world.cast.lab.pk, "plan": "plugs"}),
        "order_paper": Rule({}, ALL_TESTERS, TESTERS, paper, refuses=["vendor"]),
        "order": [page(submitted, BOTH_SIDES), page(draft, [VENDOR])],
        "order_again": action({"order_id": world.rejected.pk}, [VENDOR]),
        "order_edit": form(draft, [VENDOR], {"name": "Renamed"}),
        "order_history": page({"order_id": world.record.order_id}, BOTH_SIDES),
        "order_messages": [
            Rule(submitted, BOTH_SIDES, OPERATORS, {"message": "", "message-text": "Hello"}),
            Rule(submitted, BOTH_SIDES, TESTERS, {"note": "", "note-text": "Hello"}),
        ],
        "order_delete": action(draft, [VENDOR]),
        "rehearsals_delete": action({"order_id": world.idle.pk}, [VENDOR]),
        "storage": page({}, VENDORS),
        "quotas": page({}, MANAGERS),
        "quota": form({"vendor_id": world.cast.vendor.organisation_id}, [MANAGER], {"mib": 2048}),
        "order_pdf": file(draft, [VENDOR]),
        "order_step": [
            step("accept", TESTERS, {}),
            step("return", TESTERS, WHY),
            step("reject", TESTERS, WHY),
            step("samples", TESTERS, samples, world.accepted),
            step("fee", TESTERS, {"fee": "1", "currency": "TWD", "payer": "vendor"}),
            step("assign", TESTERS, {"assignee": world.colleague.pk, "due_on": today()}, world.accepted),
            step("assign", TESTERS, {"assignee": world.cast.other_lab.pk, "due_on": today()}, world.accepted).but(
                write=(), refuses=["assignee"]
            ),
            step("samples-back", TESTERS, {"returned_on": today(), "returned_to": "By hand"}, world.record.order),
            step("listing", [VENDOR], {"may_be_listed": "on"}),
            step("invite", (), {"email": "intruder@example.test"}),
            step("firmware", TESTERS, {"firmware": "2.0", **WHY}, world.accepted),
            step("withdraw", [VENDOR], WHY),
        ],
        "document": [
            file({"document_id": world.document.pk}, BOTH_SIDES),
            file({"document_id": world.draft_document.pk}, [VENDOR]),
        ],
        "operations:health": page({}, EVERYONE),
        "operations:readiness": page({}, EVERYONE),
        "operations:metrics": page({}, ()),  # Only its token opens it.
        "operations:status": page({}, ALL_TESTERS),
        "operations:recovery_key": form(
            {}, [MANAGER], {"fingerprint": recovery.fingerprint(recovery.derive(recovery.current()))}
        ),
        "inbox:authority": file({}, EVERYONE),
        # A session opens no drop box: only the box's own login does.
        "inbox:drop": action({"path": "a.csv"}, (), {"file": Upload("a.csv")}),
        "inbox:upload": action({"login": "guess", "folder": "f", "name": "/"}, (), {"file": Upload("a.csv")}),
    }


def records(world):
    record, lab = {"record_id": world.record.pk}, {"lab_id": world.cast.lab.pk}
    in_review, signed = {"order_id": world.in_review.order_id}, {"order_id": world.record.order_id}
    signer = {"password": PASSWORD, "language": "en", "address_confirmed": "on"}
    check = {"outcome": "PLUG-1", "check": world.record.outcomes[0].checks[0].id}
    return {
        "records:review": [page(in_review, BOTH_SIDES), page(signed, BOTH_SIDES)],
        "records:submit": action({"order_id": world.counted.order_id}, TESTERS),
        "records:send_back": action(in_review, [MANAGER], WHY),
        "records:approve": action(in_review, [MANAGER], {**signer, "seen": submission(world.in_review)}),
        "records:draft": file(in_review, TESTERS),
        "records:signing_progress": page(in_review, BOTH_SIDES),
        "records:evidence": page({**signed, "?": check}, LAB),
        "records:register": page({}, MEMBERS),
        "records:export": file({}, ALL_LABS),
        "records:record": page(record, BOTH_SIDES),
        "records:report": file(record, BOTH_SIDES),
        "records:bundle": file(record, BOTH_SIDES),
        "records:amend": form(record, [MANAGER], {**world.record.particulars, **signer, **WHY, "model": "X2"}),
        "records:withdraw": form(record, [MANAGER], {**signer, **WHY}),
        "records:review_record": action(record, [AUDITOR], {"decision": "agreed"}),
        "records:judge_again": action(record, LAB),
        "records:recheck_progress": page(record, BOTH_SIDES),
        "records:answer": action({"query_id": world.query.pk}, [MANAGER], {"text": "Staff did."}),
        "records:keys": page({}, ALL_LABS),
        "records:key_generate": form({}, (MANAGER, OTHER_LAB), signer),
        "records:key_import": form({}, MANAGERS, {**signer, "file": Upload("key.p12")}, takes_effect=False),
        "records:key_compromised": form(
            {"key_id": world.record.key_id}, [MANAGER], {**signer, **WHY, "since": "2026-01-05"}
        ),
        "records:drop": Rule(read=EVERYONE, send={"report": Upload("report.pdf")}),
        "records:public": Rule({"token": world.record.token}, EVERYONE, is_credential=True),
        "records:certificates": page(lab, EVERYONE),
        "records:all_certificates": file(lab, EVERYONE),
        "records:certificate": file({**lab, "fingerprint": world.record.key.fingerprint}, EVERYONE),
    }
