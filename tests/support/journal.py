"""A journal whose lines are kept."""

from ecgd.journal import Journal


class KeptJournal(Journal):
    def __init__(self):
        self.lines = []
        super().__init__("bed", "s1", self.lines.append)

    @property
    def text(self):
        return "\n".join(line.text for line in self.lines)

    def written(self):
        """Closes it, and gives all its lines."""
        self.close()
        self._thread.join()
        return self.lines
