from tests.ocpp_gateway.protocol.conversation import Conversation, watts


def session(tag="CARD"):
    """Legal throughout, with requests from both sides, and a DataTransfer each way."""
    talk = Conversation().booted()
    talk.configuration(NumberOfConnectors="1")
    talk.call("DataTransfer", vendorId="example", data='quotes [2,"x","Heartbeat",{}] in full')
    talk.reply(talk.command("DataTransfer", vendorId="example"), status="UnknownVendorId")
    for meter in (1000, 2000):
        talk.status("Preparing")
        talk.reply(talk.command("RemoteStartTransaction", idTag=tag), status="Accepted")
        transaction = talk.start(meter=meter, tag=tag)
        talk.status("Charging")
        for step in (20, 40):
            talk.meter(transaction, meter + step, watts(7200))
        talk.reply(talk.command("TriggerMessage", requestedMessage="Heartbeat"), status="Accepted")
        talk.call("Heartbeat")
        talk.stop(transaction, meter + 40)
        talk.status("Finishing")
        talk.status("Available")
        talk.wait(100)
        talk.call("Heartbeat")
    assert not talk.findings
    return talk


def faulty():
    """Faults of each layer, some of which only times can show."""
    talk = session()
    talk.status("Plugged")
    talk.call("Explode")
    talk.call("Heartbeat", id="m1")
    talk.command("ClearCache")
    talk.wait(40)
    talk.status("Preparing", timestamp="2026-03-02T09:00:00Z")
    talk.start(meter=3000)
    talk.stop(77, 3000)
    asked = talk.command("Reset", type="Soft")
    for _twice in range(2):
        talk.reply(asked, status="Rejected")
    return talk
