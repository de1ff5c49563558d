"""A headless ECG monitor. The public Python surface is `ECGAnalyzer` and `__version__`; all else is internal."""

__version__ = "1.0.0"
