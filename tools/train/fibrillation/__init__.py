"""Trains the network that tells ventricular rhythms from the waveform."""
