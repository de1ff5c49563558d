"""Trains the beat detector's two networks: `python -m tools.train.detector`."""
