"""Where messages go: the broker, the journal and the disk."""
