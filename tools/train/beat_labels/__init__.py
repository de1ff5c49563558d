"""Trains the network that labels beats: python -m tools.train.beat_labels"""
