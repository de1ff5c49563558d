"""PhysioNet's WFDB format.

The wfdb package is not used: Debian lacks it, importing it costs more than analysing a short record, and the
recorder must not load it.
"""
