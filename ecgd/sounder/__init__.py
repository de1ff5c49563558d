"""The bed's own sounder: a process apart from the daemon, so that it outlives it."""
