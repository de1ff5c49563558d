"""The training material that the beat-label and fibrillation models share."""
