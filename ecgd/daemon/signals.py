"""Takes note of signals, for the processing loop to act on between two reads."""

import signal


class Signals:
    def __init__(self) -> None:
        self.stop = False
        self.reload = False
        signal.signal(signal.SIGTERM, self._note_stop)
        signal.signal(signal.SIGINT, self._note_stop)
        signal.signal(signal.SIGHUP, self._note_reload)

    def _note_stop(self, *_: object) -> None:
        self.stop = True

    def _note_reload(self, *_: object) -> None:
        self.reload = True
