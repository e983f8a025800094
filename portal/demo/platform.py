"""The demonstration's platform, and the hands that use its app."""

import io
import secrets
from contextlib import suppress
from dataclasses import dataclass

from certification.models import Member, WorkOrder
from certification.refusal import Refused
from ocpp_gateway.bench.simulated_operator import use_app
from ocpp_gateway.models import Platform, Run
from ocpp_gateway.runs.prompts import answer_prompt, waiting_prompt
from ocpp_gateway.services.platforms import save_platform, set_upstream
from ocpp_gateway.simulator.platform import App
from ocpp_gateway.simulator.platform_server import RunningPlatform
from portal.demo.cast import Cast

HOME, FLEET = "VOLT-HOME-22", "VOLT-FLEET-22"
KEYS = {identity: secrets.token_hex(10).encode() for identity in (HOME, FLEET)}


@dataclass(frozen=True)
class DemoPlatform:
    cast: Cast
    server: RunningPlatform
    row: Platform

    def enrol(self, order: WorkOrder, identity: str) -> App:
        set_upstream(order, self.row, actor=self.cast.staff, identity=identity, key=KEYS[identity])
        return self.server.app(identity)


def add_platform(cast: Cast, server: RunningPlatform) -> DemoPlatform:
    row = save_platform(Platform(lab=cast.lab), actor=cast.manager, name="Demo Platform", address=server.address)
    return DemoPlatform(cast, server, row)


def attend(run: Run, app: App, operator: Member) -> None:
    """Answers the open prompt, if there is one. With a rig, each is about the app."""
    if prompt := waiting_prompt(run):
        value, picture = use_app(app, prompt)
        screenshot = io.BytesIO(picture) if picture else None
        answer = {"value": value or "", "file_name": "app.svg"}
        with suppress(Refused):  # It closes by itself when the platform's command arrives.
            answer_prompt(run, prompt.position, actor=operator, declined=value is None, file=screenshot, **answer)
