"""Rules for calls and replies, registration, statuses, clocks and configuration."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.BEHAVIOUR, Severity.ERROR)
warning = partial(Rule, Layer.BEHAVIOUR, Severity.WARNING)
note = partial(Rule, Layer.BEHAVIOUR, Severity.NOTE)

RULES = (
    warning(
        "platform-refuses",
        "OCPP-J 4.2.3",
        _("The platform answered {action} with the error {code}: {description}"),
        _("Mend any finding on the charger's request. If it has none, ask the platform's operator."),
    ),
    warning(
        "platform-clock",
        "OCPP 1.6 4.2, 4.6",
        _("The platform's time is {seconds} s ahead of ours, and the charger may set its clock by it."),
        _("Check both clocks, and do not label local time as UTC."),
    ),
    warning(
        "calls-overlap",
        "OCPP-J 4.1.1",
        _("A CALL was sent before the previous one had been answered."),
        _("Queue CALLs, and send the next only after an answer or a timeout."),
    ),
    warning(
        "call-repeated",
        "OCPP-J 4.1.4, errata 3.1",
        _("{action} was sent again under the id {id}, although it had been answered."),
        _("Give each new CALL a new id, and retry only what was not answered."),
    ),
    warning(
        "message-id-reused-after-boot",
        "OCPP-J errata 3.1",
        _("The id {id} was already used before the last boot."),
        _("Use random ids, or keep the counter across reboots."),
    ),
    warning(
        "message-id-reused-after-reconnection",
        "OCPP-J errata 3.1",
        _("The id {id} was already used for a different message on an earlier connection."),
        _("Use random ids, or keep the counter across connections."),
    ),
    warning(
        "call-unanswered",
        "OCPP-J 4.1.1",
        _("{action} was not answered within {seconds} s."),
        _("Answer every CALL at once, with a CALLERROR if it cannot be handled."),
    ),
    warning(
        "reply-late",
        "OCPP-J 4.1.1",
        _("{action} was answered late, after {seconds} s."),
        _("Answer first, and do slow work afterwards."),
    ),
    note(
        "call-refused",
        "OCPP-J 4.2.3",
        _("{action} was answered with the error {code}."),
        _("Check that the charger is meant to refuse this request."),
    ),
    error(
        "core-action-unsupported",
        "OCPP 1.6 3.3",
        _("{action} belongs to the Core profile, but was answered with {code}."),
        _("Implement every Core action. A refusal belongs in the status of a CALLRESULT."),
    ),
    note(
        "boot-not-seen",
        "OCPP-J 5.4",
        _("The charger sends requests, but has never been seen to boot."),
        _("Nothing is wrong if it only reconnected. Restart it to record a boot."),
    ),
    error(
        "call-before-boot",
        "OCPP 1.6 4.2",
        _("After a restart, {action} was sent before a BootNotification had been answered."),
        _("After every restart, send BootNotification first, and hold queued messages until it is accepted."),
    ),
    error(
        "call-while-rejected",
        "OCPP 1.6 4.2",
        _("{action} was sent while the charger was rejected."),
        _("Stay silent for the interval in the answer, and then send only BootNotification."),
    ),
    error(
        "call-while-pending",
        "OCPP 1.6 4.2",
        _("{action} was sent unasked while the registration was pending."),
        _("Until the boot is accepted, send only BootNotification and what the central system triggers."),
    ),
    warning(
        "boot-too-early",
        "OCPP 1.6 4.2",
        _("The boot was repeated after {seconds} s, but the answer asked for {interval} s."),
        _("Wait for the interval in a Pending or Rejected answer, even across a reconnection."),
    ),
    warning(
        "boot-repeated",
        "OCPP 1.6 4.2, OCPP-J 5.4",
        _("An accepted BootNotification was repeated with no sign of a restart."),
        _(
            "Send BootNotification once for each start. Check that the answer is read, and that the charger is not "
            "crashing."
        ),
    ),
    error(
        "status-missing-after-boot",
        "OCPP 1.6 errata 3.22",
        _("No status was reported for connector {connector} after the boot was accepted."),
        _("After each accepted boot, send StatusNotification for connector 0 and for every connector."),
    ),
    error(
        "triggered-before-confirmation",
        "OCPP 1.6 5.17",
        _("The triggered {action} came before the answer to its trigger."),
        _("Answer TriggerMessage first, and then send the requested message."),
    ),
    warning(
        "trigger-not-followed",
        "OCPP 1.6 5.17",
        _("The trigger for {requested} was accepted, but the message did not follow within {seconds} s."),
        _("Send the requested message, or answer Rejected or NotImplemented."),
    ),
    error(
        "diagnostics-not-reported",
        "OCPP 1.6 4.4, 5.9, errata 3.31",
        _("{action} promised a file, but no {report} followed within {minutes} min."),
        _("Report when the upload begins and how it ends, or name no file."),
    ),
    error(
        "firmware-not-reported",
        "OCPP 1.6 4.5, 5.19, errata 3.12, 3.47",
        _("{action} was accepted, but no {report} followed within {minutes} min of its retrieve date."),
        _("Report each step of the download and the installation, and any failure."),
    ),
    warning(
        "outcome-not-reported",
        "OCPP 1.6 4.4, 4.5",
        _("After {action}, no {report} has said how it ended, and nothing was reported for {minutes} min."),
        _("End each upload and each update with a status that says whether it succeeded, even across a reboot."),
    ),
    error(
        "idle-not-triggered",
        "OCPP 1.6 4.4, 4.5",
        _("{action} reports Idle without having been triggered."),
        _("Send Idle only in response to TriggerMessage."),
    ),
    error(
        "connector-unknown",
        "OCPP 1.6 3.8",
        _("{path} is {found}, but NumberOfConnectors is {count}."),
        _("Number the connectors from 1 without gaps, and report their true number."),
    ),
    error(
        "connector-zero-status",
        "OCPP 1.6 4.9",
        _("Connector 0 reports {status}."),
        _("Report only Available, Unavailable or Faulted for the charger as a whole."),
    ),
    error(
        "error-code-with-wrong-status",
        "OCPP 1.6 4.9",
        _("EVCommunicationError is reported with the status {status}."),
        _("Use this code only with Preparing, SuspendedEV, SuspendedEVSE or Finishing."),
    ),
    note(
        "faulted-without-error",
        "OCPP 1.6 4.9, 7.6",
        _("Connector {connector} is Faulted with the error code NoError."),
        _("Name the fault, with OtherError and a vendorErrorCode if no other code fits."),
    ),
    note(
        "status-jump",
        "OCPP 1.6 4.9",
        _("Connector {connector} went from {before} straight to {status}."),
        _("Nothing is wrong if a short-lived status was left out. Otherwise follow the table of transitions."),
    ),
    warning(
        "clock-not-set",
        "OCPP 1.6 4.2, 4.6",
        _("{path} is {found}, so the clock was not set."),
        _("Set the clock from the answer to BootNotification, and correct queued timestamps before sending them."),
    ),
    warning(
        "timestamp-in-future",
        "OCPP 1.6 4.2, 4.6",
        _("{path} is {seconds} s ahead of its arrival."),
        _("Set the clock from currentTime, and do not label local time as UTC."),
    ),
    warning(
        "number-implausible",
        "OCPP 1.6 6, 7",
        _("{path} is {found}, which is not plausible."),
        _("Look for an uninitialised variable, an overflow or a wrong unit."),
    ),
    error(
        "key-not-answered",
        "OCPP 1.6 5.8",
        _("The key {key} was asked for, but is in neither configurationKey nor unknownKey."),
        _("Return each requested key in one of the two lists."),
    ),
    error(
        "configuration-empty",
        "OCPP 1.6 5.8",
        _("All configuration keys were asked for, and none came back."),
        _("Return every key when the request names none."),
    ),
    error(
        "required-key-unknown",
        "OCPP 1.6 9.1",
        _("The key {key} is required by the Core profile, but is reported as unknown."),
        _("Implement every required key."),
    ),
    warning(
        "key-value-wrong-type",
        "OCPP 1.6 9",
        _("The key {key} has the value {found}, which is not of the type {expected}."),
        _("Write integers as digits, and booleans as true or false."),
    ),
    note(
        "schedule-has-start",
        "OCPP 1.6 errata 3.57",
        _("The composite schedule carries startSchedule."),
        _("Leave it out, and give the start in scheduleStart."),
    ),
    error(
        "schedule-missing",
        "OCPP 1.6 5.7, errata 3.51",
        _("GetCompositeSchedule was accepted, but {path} is missing."),
        _("Send scheduleStart and chargingSchedule, or answer Rejected."),
    ),
    error(
        "schedule-not-from-zero",
        "OCPP 1.6 errata 3.45, 3.70",
        _("The schedule's first period starts at {found} s."),
        _("Start the first period at 0."),
    ),
    warning(
        "schedule-out-of-order",
        "OCPP 1.6 7.14",
        _("{path} is earlier than the period before it."),
        _("List the periods in the order of their start."),
    ),
)
