"""A small central system with a driver's app, without I/O. Like PEA's, it takes only timestamps in one form."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from html import escape
from itertools import count
from typing import Any, Protocol

TAG = "APP-USER-1"
FIRST_TRANSACTION_ID = 7_000_001
_TIMESTAMP = re.compile(r'"timestamp": "(?!\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z")')
_ENERGY, _POWER = "Energy.Active.Import.Register", "Power.Active.Import"


@dataclass(frozen=True)
class View:
    """What the app shows of one connector."""

    status: str = "Unknown"
    kwh: float | None = None  # Of this transaction.
    kw: float | None = None

    def picture(self) -> bytes:
        values = [f"{value:.3f} {unit}" for value, unit in ((self.kwh, "kWh"), (self.kw, "kW")) if value is not None]
        lines = ["Simulated platform", escape(self.status), *values]
        texts = "".join(f'<text x="20" y="{40 + 36 * row}">{line}</text>' for row, line in enumerate(lines))
        frame = '<svg xmlns="http://www.w3.org/2000/svg" width="260" height="170" font-size="22">'
        return f'{frame}<rect width="260" height="170" fill="#eef"/>{texts}</svg>'.encode()


class App(Protocol):
    def start(self, connector: int) -> None: ...

    def stop(self, connector: int) -> None: ...

    def view(self, connector: int) -> View: ...


@dataclass(frozen=True)
class Session:
    id: int
    start: dict[str, Any]


class Station:
    """One charger, as the platform knows it. It outlasts the charger's connections."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self.send = send
        self.sessions: dict[int, Session] = {}  # The running ones, by connector.
        self._views: dict[int, View] = {}
        self._transaction_ids, self._message_ids = count(FIRST_TRANSACTION_ID), count(1)

    def start(self, connector: int) -> None:
        self.call("RemoteStartTransaction", connectorId=connector, idTag=TAG)

    def stop(self, connector: int) -> None:
        if session := self.sessions.get(connector):
            self.call("RemoteStopTransaction", transactionId=session.id)

    def view(self, connector: int) -> View:
        return self._views.get(connector, View())

    def call(self, action: str, **payload: Any) -> None:
        self.send(json.dumps([2, f"platform-{next(self._message_ids)}", action, payload]))

    def received(self, text: str, now: datetime) -> None:
        try:
            kind, id, action, payload = json.loads(text)
        except (TypeError, ValueError):
            return  # An answer to a command, or no message at all.
        if kind != 2:
            return
        answer: list[Any]
        try:
            if _TIMESTAMP.search(json.dumps(payload)):
                answer = [4, id, "PropertyConstraintViolation", "Write timestamps as YYYY-MM-DDThh:mm:ss.sssZ", {}]
            else:
                answer = [3, id, self.answer(action, payload, now)]
        except (AttributeError, LookupError, TypeError, ValueError):
            answer = [4, id, "FormationViolation", "The payload cannot be used", {}]
        self.send(json.dumps(answer))

    def answer(self, action: str, payload: dict[str, Any], now: datetime) -> dict[str, Any]:
        time = now.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        match action:
            case "BootNotification":
                return {"status": "Accepted", "currentTime": time, "interval": 120}
            case "Heartbeat":
                return {"currentTime": time}
            case "Authorize":
                return {"idTagInfo": {"status": "Accepted"}}
            case "DataTransfer":
                return {"status": "UnknownVendorId"}
            case "StatusNotification":
                self._show(payload["connectorId"], status=str(payload["status"]))
            case "StartTransaction":
                session = self.sessions.get(connector := payload["connectorId"])
                if session is None or session.start != payload:  # A repeated start keeps its id.
                    session = self.sessions[connector] = Session(next(self._transaction_ids), payload)
                    self._show(connector, kwh=None, kw=None)
                return {"transactionId": session.id, "idTagInfo": {"status": "Accepted"}}
            case "StopTransaction":
                self.sessions = {at: each for at, each in self.sessions.items() if each.id != payload["transactionId"]}
            case "MeterValues" if session := self.sessions.get(payload["connectorId"]):
                for group in payload["meterValue"]:
                    self._take_samples(payload["connectorId"], session, group["sampledValue"])
        return {}

    def _take_samples(self, connector: int, session: Session, samples: list[dict[str, Any]]) -> None:
        if (register := _thousands(samples, _ENERGY)) is not None:
            began = session.start["meterStart"] / 1000
            self._show(connector, kwh=register - began if register > began - 1 else register)
        if (power := _thousands(samples, _POWER)) is not None:
            self._show(connector, kw=power)

    def _show(self, connector: int, **values: Any) -> None:
        self._views[connector] = replace(self.view(connector), **values)


def _thousands(samples: list[dict[str, Any]], measurand: str) -> float | None:
    """The total at the outlet in kWh or kW, or else the sum of its phases."""
    named = [each for each in samples if each.get("measurand", _ENERGY) == measurand]
    named = [each for each in named if each.get("format") != "SignedData"]
    named = [each for each in named if each.get("context") != "Transaction.Begin"]
    named = [each for each in named if each.get("location", "Outlet") == "Outlet"] or named
    parts = [each for each in named if "phase" not in each][:1] or named
    values = [float(each["value"]) / (1 if each.get("unit", "").startswith("k") else 1000) for each in parts]
    return sum(values) if values else None
