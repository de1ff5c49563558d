"""Drives an alarm board by hand."""

import json

from ecgd.alarms.board import AlarmBoard
from ecgd.alarms.cause import Cause
from ecgd.config.alarms import AlarmSettings, PatientSettings
from ecgd.config.outputs import MqttSettings
from ecgd.config.settings import Settings
from ecgd.messages.envelope import to_json


def alarm_settings(category="adult", **alarms):
    return Settings(patient=PatientSettings(category), alarms=AlarmSettings(**alarms), mqtt=MqttSettings(commands=True))


class Bed:
    """A board, its causes and its clock, and all that a station has heard from it across restarts."""

    def __init__(self, **alarms):
        self.settings = alarm_settings(**alarms)
        self.events = []
        self.state = None
        self.starts = 0
        self.start(None)

    def start(self, saved):
        self.starts += 1
        self.board = AlarmBoard(self.settings, f"stream{self.starts}", saved)
        self.now_s = 0.0
        self.causes = {}
        return self.wait(0)

    def crash(self):
        return self.start(json.loads(to_json(self.board.saved_state())))

    def restart(self):
        return self.hear(self.board.stop(self.now_s)) + self.crash()

    def hear(self, messages):
        """Gives the events in short: `raised asystole`, `ended asystole cleared`."""
        heard = []
        for topic, _, body in messages:
            body = json.loads(to_json(body))
            if topic == "alarms":
                self.state = body
            else:
                self.events.append(body)
                heard.append(f"{body['event']} {body['name']} {body['reason'] or ''}".strip())
        return heard

    def wait(self, seconds, observing=True):
        self.now_s += seconds
        return self.hear(self.board.update(self.now_s, self.causes, observing))

    def present(self, *names, observing=True):
        """A second later these causes, and no others, are present."""
        self.causes = {name: self.causes.get(name, Cause(self.now_s)) for name in names}
        return self.wait(1, observing)

    def command(self, command, /, **arguments):
        self.reply, messages = self.board.command(self.now_s, command, arguments)
        return self.hear(messages)

    def reload(self, **alarms):
        settings = alarm_settings(**alarms)
        messages = self.board.reconfigure(self.now_s, settings)
        self.settings = settings
        return self.hear(messages)

    def shown(self, part="active"):
        return [alarm["name"] for alarm in self.state[part]]
