from django.urls import reverse

from certification.models import AuditEntry
from certification.operations import recovery
from tests.support.cast import PASSWORD, client_of

PAGE = "/settings/recovery-key/"


def tone(member):
    sections = client_of(member).get(reverse("operations:status")).context["sections"]
    return {line.title: line.tone for lines in sections.values() for line in lines}.get("Recovery key")


def test_system_status_asks_until_a_manager_confirms_the_key_in_use(cast, settings):
    manager = client_of(cast.manager)
    first = manager.get(PAGE).context
    assert (tone(cast.staff), first["key"]) == ("incomplete", recovery.derive(recovery.current()))
    for _click in range(2):
        page = manager.post(PAGE, {"fingerprint": first["fingerprint"]}, follow=True)
    assert (tone(cast.staff), first["key"] in page.text) == ("pass", False)

    replacing = {"fingerprint": first["fingerprint"], "replace": "", "password": "a guess"}
    assert "This is not your password" in manager.post(PAGE, replacing).text
    assert tone(cast.staff) == "pass"
    for _click in range(2):
        manager.post(PAGE, replacing | {"password": PASSWORD})
    stale = manager.post(PAGE, {"fingerprint": first["fingerprint"]}, follow=True)
    assert "replaced meanwhile" in stale.text
    assert (tone(cast.staff), stale.context["key"]) == ("incomplete", recovery.derive(recovery.current()))
    assert stale.context["key"] != first["key"]
    actions = AuditEntry.objects.filter(action__startswith="recovery").values_list("action", flat=True)
    assert list(actions) == ["recovery_key.confirmed", "recovery_key.replaced"]

    manager.post(PAGE, {"fingerprint": stale.context["fingerprint"]})
    assert tone(cast.staff) == "pass"
    settings.VAULT_KEY = "as after a restore without the keys"
    assert tone(cast.staff) == "incomplete"


def test_only_the_first_labs_managers_see_the_key(cast):
    others = (cast.staff, cast.auditor, cast.vendor, cast.other_lab)
    assert {client_of(member).get(PAGE).status_code for member in others} == {403}
    assert tone(cast.other_lab) is None
