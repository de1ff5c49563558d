"""Decides whether a command is carried out, answers it and writes it to the journal."""

import hashlib
import json
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from ecgd.allowance import Allowance
from ecgd.broker.connection import Incoming
from ecgd.clock import clock_synchronised
from ecgd.daemon.command_parser import MAX_ID_CHARACTERS, Command, RefusedError, parse_command
from ecgd.errors import InputError
from ecgd.journal import Journal, Level
from ecgd.messages.daemon import RESEND
from ecgd.text import printable

COMMAND_BURST, COMMANDS_PER_S = 20, 2.0
REFUSAL_BURST, REFUSALS_PER_S = 50, 10.0
SNAPSHOT_BURST, SNAPSHOTS_PER_S = 5, 0.2
"""Each snapshot is a strip written to the card."""
RESEND_BURST, RESENDS_PER_S = 20, 0.5
REMEMBERED_COMMANDS = 256
MAX_AGE_S = 60.0

Execute = Callable[[str, Mapping[str, Any]], Mapping[str, Any]]


class CommandDesk:
    def __init__(self, execute: Execute, journal: Journal, remembered: Iterable[str]) -> None:
        """`execute` gives the reply's extra fields, or raises InputError."""
        self._execute = execute
        self._journal = journal
        self._commands = Allowance(COMMAND_BURST, COMMANDS_PER_S)
        self._snapshots = Allowance(SNAPSHOT_BURST, SNAPSHOTS_PER_S)
        self._resends = Allowance(RESEND_BURST, RESENDS_PER_S)
        self._refusals = Allowance(REFUSAL_BURST, REFUSALS_PER_S)
        self.remembered = deque(remembered, maxlen=REMEMBERED_COMMANDS)
        """A digest of each of the last commands that were carried out."""

    def handle(self, now: float, message: Incoming) -> dict[str, Any] | None:
        """The body of the reply. There is none in a flood, nor for the empty message that clears a retained one."""
        if message.retained and not message.payload:
            return None
        name = printable(message.topic, MAX_ID_CHARACTERS)
        request_id = None
        try:
            command = parse_command(message.topic, message.payload)
            request_id = command.request_id
            digest = hashlib.sha256(f"{name} {request_id!r}".encode()).hexdigest()[:16]
            self._admit(now, command, digest, message.retained)
            extra = self._execute(command.name, command.arguments)
        except InputError as error:
            request_id = getattr(error, "request_id", None) if request_id is None else request_id
            text = f"Command {name} refused: {error}"
            self._journal.log(Level.WARNING, "command", text, repeats="refusal", command=name, request_id=request_id)
            refusal = {"request_id": request_id, "command": name, "ok": False, "error": printable(error)}
            return refusal if self._refusals.take(now) else None
        harmless = name == RESEND
        if not harmless:
            self.remembered.append(digest)
        text = f"Command {name} {json.dumps(command.arguments)} carried out (request {request_id})"
        self._journal.log(
            Level.NOTICE, "command", text, repeats=RESEND if harmless else None, command=name, request_id=request_id
        )
        return {"request_id": request_id, "command": name, "ok": True, "error": None, **extra}

    def _admit(self, now: float, command: Command, digest: str, retained: bool) -> None:
        if retained:
            raise RefusedError("a retained command is never carried out: clear it, and send it without the retain flag")
        if digest in self.remembered:
            raise RefusedError("this request was carried out before: give a new command a new request_id")
        if command.sent is not None and clock_synchronised():
            age_s = (datetime.now(UTC) - command.sent).total_seconds()
            if abs(age_s) > MAX_AGE_S:
                raise RefusedError(f"its time is {abs(age_s):.0f} s from the bed's: send it again, or set the clock")
        # Requests for strips must not use up the allowance of an acknowledgement.
        allowances = {RESEND: [self._resends], "snapshot": [self._snapshots, self._commands]}
        if not all(allowance.take(now) for allowance in allowances.get(command.name, [self._commands])):
            raise RefusedError("too many commands: wait a few seconds, and send it again")
