"""What the launcher prints once everything is up."""

from django.conf import settings

from certification.models import Organisation
from certification.network.public_address import public_address_is_loopback
from certification.services.invitations import first_lab_link


def start_up_text() -> str:
    host, ports = settings.PUBLIC_HOST, settings.PORTS
    lines = [
        "Gridcert is running. Ctrl-C stops it.",
        "",
        f"  Portal    {settings.PUBLIC_URL}",
        f"  Chargers  ws://{host}:{ports['ws']}/ocpp/ and wss://{host}:{ports['wss']}/ocpp/",
        f"  Uploads   ftp://{host}:{ports['ftp']}",
        f"  Data      {settings.GRIDCERT_HOME}",
        "",
    ]
    if public_address_is_loopback():
        lines.append("This is a loopback address, which only this machine can reach, and reports will link to it.")
        lines.append("For real use, pass --host and set GRIDCERT_PUBLIC_URL.")
    if not settings.HAS_MAIL_SERVER:
        lines.append(f"No mail server is set (EMAIL_URL), so mail is kept in {settings.GRIDCERT_HOME / 'mail'}.")
    if not Organisation.labs().exists():
        lines += [
            "",
            "There is no lab yet. This link works once, to create the lab and its manager:",
            f"  {first_lab_link()}",
        ]
    return "\n".join(lines)
