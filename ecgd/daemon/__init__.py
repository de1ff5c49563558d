"""The running monitor: the loop that joins port, engine and outputs, and its dealings with people and systemd."""
