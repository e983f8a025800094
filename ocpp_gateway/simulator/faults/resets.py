"""Faults of soft and hard resets."""

from ocpp_gateway.simulator.firmware.registration import Registration
from ocpp_gateway.simulator.patches import answering, merely_saying, setting, stopping_after_boot, withholding
from ocpp_gateway.simulator.variation import FAULTS

for kind in ("Soft", "Hard"):
    word = kind.lower()
    ignoring = merely_saying("Accepted", "Reset", type=kind)
    FAULTS.add(f"ignores-{word}-reset", f"Accepts a {word} reset, and does nothing", ignoring)
    denying = answering("Reset", setting(status="Rejected"), type=kind)
    FAULTS.add(f"denies-{word}-reset", f"Answers Rejected to a {word} reset, and resets", denying)
    losing = withholding("StopTransaction", reason=f"{kind}Reset")
    FAULTS.add(f"loses-stop-on-{word}-reset", f"A {word} reset loses the StopTransaction", losing)


@FAULTS.entry()
class NoBootAfterReset(Registration):
    """Comes back from a reset with no BootNotification."""

    def power_up(self) -> None:
        pass


FAULTS.add(
    "soft-reset-stops-late",
    "Goes down at once on a soft reset, and sends StopTransaction only after the boot",
    stopping_after_boot("SoftReset"),
)
