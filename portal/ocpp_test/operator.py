"""Prompts in the terminal. Reading never blocks, since a prompt closes by itself when its event arrives."""

import os
import select
import sys
import termios
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from certification.models import Member
from certification.network.tls import authority_pem
from certification.refusal import Refused
from certification.text import render
from ocpp_gateway.bench.events import Asking, Prompt
from ocpp_gateway.credentials import endpoint_url, key_as_text, own_key
from ocpp_gateway.models import Run
from ocpp_gateway.runs.prompts import answer_prompt
from portal.home import Home
from portal.ocpp_test.terminal import Terminal

CANNOT = "skip"
_HOW = {
    Asking.INSTRUCTION: "Press Enter when it is done",
    Asking.CHOICE: "Type the number of your answer",
    Asking.VALUE: "Type the value",
    Asking.FILE: "Type the file's path",
}


class Operator:
    def __init__(self, run: Run, member: Member, terminal: Terminal, home: Home) -> None:
        self._run, self._member, self._terminal, self._home = run, member, terminal, home
        self._shown: Prompt | None = None
        self._closed: Prompt | None = None  # It closed by itself, and a line that was meant for it may yet come.
        self._typed = b""
        self._has_left = sys.stdin is None

    @property
    def name(self) -> str:
        return str(self._member)

    def attend(self, prompt: Prompt | None) -> None:
        if self._shown and (prompt is None or prompt.position != self._shown.position):
            self._terminal.say("  That step has closed by itself.", "green")
            self._closed, self._shown = self._shown, None
        if prompt is None:
            if self._closed and self._next_line() is not None:
                self._closed = None
            return
        if self._shown is None:
            self._ask(prompt)
        if (line := self._next_line()) is None:
            return
        closed, self._closed = self._closed, None
        if closed and (not line or closed.asking is not Asking.INSTRUCTION) and not self._has_left:
            self._terminal.say("  That was taken for the step that has closed. The new one is still open:", "yellow")
            self._ask(prompt)
            return
        try:
            self._answer(prompt, line)
            self._shown = None
        except Refused as refusal:
            self._terminal.say(f"  {refusal.reason}", "red")
        except (OSError, ValueError) as error:
            self._terminal.say(f"  {line}: {getattr(error, 'strerror', error)}", "red")

    def _ask(self, prompt: Prompt) -> None:
        self._shown = prompt
        if not self._has_left and sys.stdin.isatty():
            # What was typed before the step was shown cannot attest it.
            with suppress(termios.error):
                termios.tcflush(sys.stdin, termios.TCIFLUSH)
            self._typed = b""
        say = self._terminal.say
        say(f"> {prompt.text}", "bold")
        for number, label in enumerate(prompt.choices.values(), 1):
            say(f"  {number}. {render(label)}")
        action = prompt.step.get("fields", {})
        if action.get("action") == "set_security":
            self.stand_in_for_connect_tab()
        elif action.get("action") == "set_url" and not action.get("untrusted") and (path := self._authority()):
            say(f"  The certificate to trust is in {path}")
        unit = f" in {prompt.unit}" if prompt.unit else ""
        how = 'Type "done" when it is done' if self._closed and prompt.asking is Asking.INSTRUCTION else None
        say(f'  {how or _HOW[prompt.asking]}{unit}, or "{CANNOT}" if you cannot.', "dim")

    def stand_in_for_connect_tab(self) -> None:
        """The key goes into a file, since a terminal's output ends up in build logs."""
        charger, path = self._run.charger, self._home.path / "connect.txt"
        key, ending = own_key(charger), quote(charger.identity, safe="")
        lines = {
            "URL": f"{endpoint_url()}/{ending}",
            "URL with TLS": f"{endpoint_url(secure=True)}/{ending}",
            "Key as text": key_as_text(key),
            "Key in hex": key.hex().upper(),
            "CA certificate": self._authority(),
        }
        path.write_text("".join(f"{name}: {value}\n" for name, value in lines.items() if value))
        self._terminal.say(f"  In place of a Connect tab, the URLs, key and CA are in {path} until the run ends.")

    def _authority(self) -> Path | None:
        if not (authority := authority_pem()):
            return None
        (path := self._home.path / "authority.pem").write_bytes(authority)
        return path

    def _answer(self, prompt: Prompt, line: str) -> None:
        run, position, actor = self._run, prompt.position, self._member
        if line.casefold() == CANNOT:
            answer_prompt(run, position, actor=actor, declined=True)
        elif prompt.asking is Asking.FILE and line:
            path = Path(line.strip("'\"")).expanduser()  # A file dragged into a terminal comes in quotes.
            with path.open("rb") as file:
                answer_prompt(run, position, actor=actor, file=file, file_name=path.name)
        else:
            spellings = {key.casefold(): key for key in prompt.choices}
            spellings |= {str(number): key for number, key in enumerate(prompt.choices, 1)}
            answer_prompt(run, position, actor=actor, value=spellings.get(line.casefold(), line))

    def _next_line(self) -> str | None:
        """Once standard input has ended, nobody is there, and every prompt is declined."""
        while b"\n" not in self._typed and not self._has_left and select.select([sys.stdin], [], [], 0)[0]:
            more = os.read(sys.stdin.fileno(), 4096)
            self._typed, self._has_left = self._typed + more, not more
        if b"\n" not in self._typed and not self._has_left:
            return None
        if not self._typed:
            return CANNOT
        line, _end, self._typed = self._typed.partition(b"\n")
        return os.fsdecode(line).strip().lstrip("\ufeff")
