"""Which case judges the schema of which message. Each has one case, so that one wrong field does not fail them all."""

from dataclasses import replace

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.plans.model import Case
from ocpp_gateway.plans.steps.syntax import checking_syntax

# The messages of a boot and of a transaction are left to the cases that judge every frame.
_ACTIONS = {
    "TC_010_CS": ("RemoteStartTransaction",),
    "TC_013_CS": ("ChangeAvailability", "Reset"),
    "TC_021_CS": ("ChangeConfiguration",),
    "TC_031_CS": ("UnlockConnector",),
    "TC_061_CS": ("ClearCache",),
    "TC_062_CS": ("DataTransfer",),
    "TC_044_2_CS": ("UpdateFirmware", "FirmwareStatusNotification"),
    "TC_045_1_CS": ("GetDiagnostics", "DiagnosticsStatusNotification"),
    "TC_043_CS": ("SendLocalList", "GetLocalListVersion"),
    "TC_051_CS": ("ReserveNow", "CancelReservation"),
    "TC_054_CS": ("TriggerMessage",),
    "TC_067_CS": ("SetChargingProfile", "GetCompositeSchedule", "ClearChargingProfile"),
    "TC_074_CS": ("ExtendedTriggerMessage", "SignCertificate", "CertificateSigned"),
    "TC_076_CS": ("InstallCertificate", "GetInstalledCertificateIds", "DeleteCertificate"),
    "TC_077_CS": ("SecurityEventNotification",),
    "TC_079_CS": ("GetLog", "LogStatusNotification"),
    "TC_080_CS": ("SignedUpdateFirmware", "SignedFirmwareStatusNotification"),
}


def with_schemas(case: Case) -> Case:
    if not (actions := _ACTIONS.get(case.id)):
        return case

    def procedure(bench: Bench) -> None:
        with checking_syntax(bench, *actions):
            case.procedure(bench)

    proves = f"It also judges the schemas of {', '.join(actions)}."
    text, mark, reading = case.proves.partition(" Our reading:")
    return replace(case, procedure=procedure, proves=f"{text} {proves}{mark}{reading}")
