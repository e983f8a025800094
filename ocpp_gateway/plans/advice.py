"""How to mend a failed check. It is shown beside the result, and is no part of it."""

from dataclasses import replace

from certification.checks import Check, Outcome
from certification.text import Text, _
from certification.verdicts import Verdict

# By the ids of checks. A case stands before an id that means something else there, and *-set is any key's change.
_ADVICE = {
    "accepted": _(
        "Answer Accepted to a request that the charger can carry out, and support each profile that was declared."
    ),
    (
        "*-set attempt-interval authorize-remote configuration free-charge ping sample-interval start-point "
        "A.3/heartbeat A.3/measurands"
    ): _("Make the key writable, store the new value, and give that value back in GetConfiguration."),
    "attempts": _("Send a refused message TransactionMessageAttempts times in all, the first sending included."),
    "first-gap later-gaps": _(
        "Before each retry, wait TransactionMessageRetryInterval times the number of sendings so far."
    ),
    "available preparing charging finishing unavailable faulted recovered status suspended PEA-09/app": _(
        "Send a StatusNotification for each connector whenever its state changes, and keep that status while its "
        "cause lasts."
    ),
    "charger-off charger-on connector-off connector-on others-stay": _(
        "Apply ChangeAvailability to the connector that it names, or to all for connector 0, and report each new "
        "status."
    ),
    "no-start": _("While a connector is Inoperative, refuse both cards and remote starts on it."),
    "starts-again": _(
        "Once a connector is Operative again, accept a start on it, and forget any card that was shown while it was "
        "off."
    ),
    "boot-first pending-quiet rejected-quiet": _(
        "Until a BootNotification has been Accepted, send no other request of your own."
    ),
    "pending-answers": _("Go on answering the central system's requests while the boot is Pending."),
    "pending-retry rejected-retry": _(
        "After Pending or Rejected, send the next BootNotification when the answer's interval has passed."
    ),
    "boot-period PEA-02/heartbeat": _(
        "Take the heartbeat interval, in seconds, from the answer that accepts the boot."
    ),
    "changed-period heartbeat-period ping-period sample-period": _(
        "Restart the timer with the key's new value, in seconds, and time each period from the last due moment."
    ),
    "vendor serial model PEA-02/firmware": _(
        "Send in BootNotification what the work order declares, or have the work order corrected."
    ),
    "boot diagnostics firmware heartbeat meter-values A.5/status own-status present-status samples": _(
        "Accept TriggerMessage, and then send the very message that it names, with its present content."
    ),
    "card-a card-b different": _(
        "Read both types of ISO 14443 card, and send each card's own number as the idTag of an Authorize."
    ),
    "card": _("Once a card is authorised and the cable is in, send StartTransaction with that card's idTag."),
    "started id-tag connector-id PEA-05/app PEA-08/app": _(
        "Start on the connector that was asked for, and put its number and the request's idTag into StartTransaction."
    ),
    "same-id transaction-id PEA-06/app PEA-25/meter-values platform-id": _(
        "Repeat the transactionId from the answer to this transaction's own StartTransaction, unchanged, and stop "
        "when it is asked for."
    ),
    "local remote remote-after-card emergency power-loss soft-reset hard-reset reason PEA-10/app": _(
        "End the transaction at this event, keep its StopTransaction across any restart, and give the reason that "
        "names the event."
    ),
    "offer-ends": _("Open the contactor and withdraw the offer when the transaction stops."),
    "soft-boot hard-boot": _("Accept the reset, restart, and send BootNotification."),
    "soft-stop hard-stop soft-order": _(
        "End each transaction at a reset. Send its StopTransaction before a soft restart, and at the latest after a "
        "hard one."
    ),
    "meter-start meter-stop": _("Give the connector's own energy register, in Wh, as it stands at that moment."),
    "counts register": _(
        "Check the register's scale and unit against the power, and leave a sample out when the meter cannot be read."
    ),
    "plausible": _("Check the unit and the phase of each, and that all are read at the same time."),
    "measurands measurand soc narrowed PEA-14/app": _(
        "Sample exactly the measurands that the key lists, from the moment that it is changed."
    ),
    "context location": _("Write context and location into every sampled value, even where OCPP has a default."),
    "display": _(
        "Draw the display from the same status and readings that the charger sends, in the units that it shows."
    ),
    "marks short-marks long-marks stamps": _(
        "Count the marks from midnight UTC, and at each send every connector's values, with the context Sample.Clock "
        "and the mark's time."
    ),
    "stop-data": _("Put the aligned readings of the measurands in StopTxnAlignedData into the stop's transactionData."),
    "timestamp": _("Give the time of the event in the timestamp field."),
    "error-code": _("Send NoError while nothing is wrong, and the code of the fault with Faulted."),
    "keys complete readonly": _(
        "Answer GetConfiguration with every key that is asked for, or with all if none is, each with readonly."
    ),
    "types": _("Write numbers in plain digits without a unit, and switches as true or false."),
    "connectors": _("Make NumberOfConnectors the number of outlets, without connector 0."),
    "profiles": _("List Core, and each other profile that is supported, in SupportedFeatureProfiles."),
    "log": _("Upload the log to the location given, under the name in the answer to GetDiagnostics."),
    "wss": _("Support TLS 1.2 with the lab's CA, and connect to the new address once it is set."),
    "framing schema": _("Mend each kind that is listed. The notes say how."),
    "format platform": _("Write every timestamp with three decimals and a Z, in every kind of message."),
    "utc": _("Set the clock from the central system's currentTime, and add no local offset to it."),
    "offer repeated": _(
        "Apply the profile's limit to the running transaction, also when it comes again. Amperes are for each phase, "
        "and watts for all together."
    ),
    "default charger connector": _(
        "Offer just the limit of a TxDefaultProfile, of connector 0 or of the connector, in each later transaction, "
        "until it is cleared."
    ),
    "with-start": _("Apply the TxProfile in RemoteStartTransaction to the transaction that it starts."),
    "stack override cap below-cap periods": _(
        "Take the highest stack level of each purpose. A TxProfile replaces the default, and the "
        "ChargePointMaxProfile caps the result."
    ),
    "TC_066_CS/offer TC_072_CS/offer": _(
        "Offer the limit that the profiles give together, taking from each the period in which the present lies."
    ),
    "paused": _("Under a limit of 0, offer nothing and report SuspendedEVSE."),
    "cleared lifted goes-on schedule-lifted takes-over": _(
        "Remove every profile that ClearChargingProfile matches, answer Accepted, and charge on without its limit."
    ),
    "schedule well-formed": _(
        "Answer GetCompositeSchedule with the limits that really apply to that connector, in rising periods from 0, "
        "with no negative number."
    ),
    "answer declined unsupported": _(
        "Give the answer that OCPP names for this very situation, and do no more than that answer says."
    ),
    "unchanged": _("Check a request in full before storing any of it, and change nothing when refusing it."),
    "access": _("Make each required key read-only or writable as section 9 of OCPP 1.6 says."),
    "at-once": _("Answer for as many keys in one request as GetConfigurationMaxKeys says, or lower that key."),
    "declared": _("Make the charger's keys show what it really supports, or have the declaration corrected."),
    "boots": _("Send BootNotification after every start, before any other request."),
    "reported": _("Once the boot is accepted, send a StatusNotification for connector 0 and for each connector."),
    "stays-off": _("Keep each connector's availability across a restart, and report it after the boot."),
    "authorize asks-again expired": _(
        "Send Authorize before starting, unless a list or a cache that is switched on holds a valid entry for that "
        "idTag."
    ),
    "from-cache from-list": _(
        "With LocalPreAuthorize on, start at once for an idTag that the list or the cache holds as valid."
    ),
    "replaced": _("At a full update, drop every entry that the new list does not hold."),
    "version": _("Give the version of the last list that was stored, and 0 while the list is empty."),
    "lapses": _("Drop an unused authorisation when ConnectionTimeOut has passed, and report Available."),
    (
        "TC_004_2_CS/no-start TC_011_2_CS/no-start TC_023_CS/no-start TC_024_CS/no-start TC_027_CS/no-start "
        "TC_041_CS/no-start TC_060_CS/no-start"
    ): _("Start nothing on a faulted connector, or for a request that was refused or has lapsed."),
    "TC_005_3_CS/goes-on TC_026_CS/goes-on TC_028_CS/goes-on TC_037_2_CS/goes-on TC_068_CS/goes-on": _(
        "End a transaction only for its own id, its own card or that card's group, or where a key says so."
    ),
    "stop-tag": _("Put the idTag of the card that ended the transaction into StopTransaction."),
    "TC_024_CS/error-code": _("Report a lock that cannot close with the error code ConnectorLockFailure."),
    "lock-open lock-locked": _(
        "Open the lock at UnlockConnector. When the vehicle is unplugged, go by UnlockConnectorOnEVSideDisconnect."
    ),
    "in-outage offline-offer": _(
        "Act on a card at once while offline, and stamp each queued message with the time of its event."
    ),
    "withheld TC_037_2_CS/offer-ends": _(
        "When a start is answered with Invalid and the transaction goes on, give no more energy and report "
        "SuspendedEVSE."
    ),
    "none-lost in-order offline-start": _(
        "Go on working while offline. Queue each message of a transaction, and send them in order once the link is "
        "back."
    ),
    "reconnects": _("Keep trying to connect, at least every few minutes."),
    "TC_070_CS/context": _("Give periodic samples the context Sample.Periodic."),
    "reserved keeps-out lets-in": _(
        "Report Reserved, and admit only the reservation's idTag or parentIdTag for as long as it stands."
    ),
    "freed held": _("End a reservation at its expiry date or when it is cancelled, and report Available."),
    "names-it names-none": _("Put reservationId into the StartTransaction that uses the reservation, and no other."),
    "idle": _("Answer the trigger with Idle unless a transfer or an update is under way."),
    "not-applied": _("Do not store a profile that is rejected."),
    "fetched": _("Fetch the file at the location given, by FTP or HTTP, once the retrieve date has passed."),
    "course reports upload-failed": _("Report each stage of a transfer or an update as it happens, and how it ended."),
    "same-version not-installed": _(
        "Install only an image that is whole and rightly signed, and name the running version in BootNotification."
    ),
    "ready": _("Put the connectors back into service after an update, however it ended."),
    "TC_079_CS/log": _("Upload the security log to the location given, under the name in the answer to GetLog."),
    "event": _("Write the event into the security log, and send it in a SecurityEventNotification."),
    "login": _(
        "Send Basic authentication, with the charger's identity as the user name. The password is its "
        "AuthorizationKey, decoded from hex into 16 to 20 bytes."
    ),
    "new-key keeps-key new-certificate": _(
        "Store the new key or certificate for good, connect again with it, and discard the old one."
    ),
    "raised keeps-profile tls certificate": _(
        "Connect as the SecurityProfile in force demands, and let no request lower that profile."
    ),
    "suites": _("Offer both GCM suites of TLS_ECDHE_ECDSA, or both of TLS_RSA."),
    "distrusts": _("Check the server's certificate against the installed roots, and break off if none vouches for it."),
    "csr-version": _("Write 0 as the version of a signing request. 2 is the version of a certificate."),
    "request operator common-name fresh-key key-size": _(
        "On the trigger, send SignCertificate for a new key of 2048 bits (RSA) or 224 (EC) or more, with the serial "
        "number as its common name and CpoName as its organisation."
    ),
    "listed not-listed deleted": _("Store only a valid root, list all that are stored, and delete just the one named."),
    "stays-up": _("Look in the charger's own log for a crash at this step."),
}
_BY_ID = {id: advice for ids, advice in _ADVICE.items() for id in ids.split()}


def advice_for(case: str, check: Check) -> Text | None:
    ids = (f"{case}/{check.id}", "*-set" if check.id.endswith("-set") else check.id)
    return next((_BY_ID[id] for id in ids if id in _BY_ID), None) if check.verdict is Verdict.FAIL else None


def advised(outcome: Outcome) -> Outcome:
    """With the advice as the last note of each failed check."""

    def with_advice(check: Check) -> Check:
        advice = advice_for(outcome.id, check)
        return replace(check, notes=(*check.notes, _("To mend it: {advice}").of(advice=advice))) if advice else check

    return replace(outcome, checks=tuple(map(with_advice, outcome.checks)))
