"""Trains the networks that place the wave bounds."""
