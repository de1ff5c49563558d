"""Trains the atrial fibrillation model."""
