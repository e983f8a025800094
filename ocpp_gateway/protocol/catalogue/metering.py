"""Rules for transactions and meter values."""

from functools import partial

from certification.text import _
from ocpp_gateway.protocol.catalogue.rule import Layer, Rule, Severity

error = partial(Rule, Layer.BEHAVIOUR, Severity.ERROR)
warning = partial(Rule, Layer.BEHAVIOUR, Severity.WARNING)
note = partial(Rule, Layer.BEHAVIOUR, Severity.NOTE)

RULES = (
    note(
        "backlog",
        "OCPP 1.6 3.7",
        _("{action} is dated more than {minutes} minutes before its arrival, and is taken for backlog."),
        _("Nothing is wrong if the charger was offline. Otherwise check its clock."),
    ),
    note(
        "transaction-unknown",
        "OCPP 1.6 3.7, errata 3.18",
        _("The transaction {received} was not started in this record."),
        _("Nothing is wrong if it began earlier, or if its start was never confirmed."),
    ),
    error(
        "transaction-id-wrong",
        "OCPP 1.6 4.7, 4.10",
        _("The transaction was given the id {issued}, but the message carries {received}."),
        _("Keep the id from the answer to StartTransaction, in at least 32 bits, and repeat it exactly."),
    ),
    error(
        "transaction-id-lost",
        "OCPP 1.6 errata 3.18",
        _("The message carries the id -1, although the start was confirmed with the id {issued}."),
        _("Store the id so that it survives a restart. Use -1 only if the start was never confirmed."),
    ),
    error(
        "transaction-on-other-connector",
        "OCPP 1.6 4.7",
        _("The transaction {received} began on connector {expected}, but is reported for connector {connector}."),
        _("Keep a separate transaction id for each connector."),
    ),
    warning(
        "start-repeated",
        "OCPP 1.6 3.7.1",
        _("The start of transaction {issued} was sent again after it had been confirmed."),
        _("Take a message off the queue as soon as it is answered."),
    ),
    warning(
        "stop-repeated",
        "OCPP 1.6 3.7.1",
        _("The transaction {received} was stopped again after its stop had been confirmed."),
        _("Take a message off the queue as soon as it is answered."),
    ),
    warning(
        "transaction-not-stopped",
        "OCPP 1.6 4.10, 5.14",
        _("Connector {connector} starts a transaction, but the transaction {issued} was never stopped."),
        _("Send StopTransaction for every transaction, also after a reset or a power cut."),
    ),
    warning(
        "stop-before-start",
        "OCPP 1.6 4.10",
        _("The transaction {received} stops {seconds} s before it started."),
        _("Check that the clock survives a restart, and that both timestamps are in UTC."),
    ),
    warning(
        "sample-after-stop",
        "OCPP 1.6 errata 3.16",
        _("A sample for the transaction {received} was taken after its stop."),
        _("Stop sampling, or leave out transactionId, when a transaction ends."),
    ),
    warning(
        "sample-not-number",
        "OCPP 1.6 7.43",
        _("{path} is {found}, which is not a decimal number."),
        _("Send digits with a decimal point and no unit, and leave out a sample that has no value."),
    ),
    warning(
        "unit-does-not-fit",
        "OCPP 1.6 7.31, 7.45",
        _("{measurand} is given in {unit}."),
        _("Send the unit of the quantity that is measured."),
    ),
    error(
        "register-falls",
        "OCPP 1.6 7.31",
        _("{measurand} fell from {before} to {after}."),
        _("Report the meter's own register, and leave out a sample when the meter cannot be read."),
    ),
    warning(
        "register-rebased",
        "OCPP 1.6 7.31, errata 3.9",
        _("The energy register had reached {before} Wh, but starts again from {after} Wh."),
        _("Report the meter's own register everywhere, without restarting it for each transaction."),
    ),
    error(
        "meter-stop-too-low",
        "OCPP 1.6 4.10, 7.31",
        _("meterStop is {after} Wh, but the register had reached {before} Wh."),
        _("Send the register's last reading in Wh, not the energy of the transaction."),
    ),
    warning(
        "energy-disagrees-with-power",
        "OCPP 1.6 7.31, 7.45",
        _("The register rose by {step} Wh, while power and time give about {expected} Wh."),
        _("Check the units of both. A factor of about 1000 means that kWh and Wh, or kW and W, are mixed up."),
    ),
    warning(
        "reading-implausible",
        "OCPP 1.6 7.31, 7.45",
        _("{reading} cannot be right in that unit."),
        _("Check that the number is in the unit that it names, and leave out a sample that has no value."),
    ),
    warning(
        "readings-disagree",
        "OCPP 1.6 7.31, 7.45",
        _("{reading} does not agree with {others}."),
        _("Check the unit and the phase of each, and that all are read at the same time."),
    ),
    warning(
        "limit-exceeded",
        "OCPP 1.6 3.13, 5.16",
        _("{reading} stays above the accepted limit of {limit}."),
        _("Keep to a profile until it ends, is replaced or is cleared. Reject one that cannot be followed."),
    ),
    note(
        "opening-sample-repeated",
        "OCPP 1.6 7.33",
        _("A Transaction.Begin sample shares the timestamp of a later reading."),
        _("Give the opening sample a MeterValue with its own timestamp."),
    ),
)
