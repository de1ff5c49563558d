# The size of a median beat. A lead's rows lie side by side, so that the work grows with the number of leads.

cdef enum:
    MAX_LEADS = 12
    GRID_HZ = 500
    STEP_MS = 1000 // GRID_HZ
    BEFORE = 280  # rows before R: enough for a PR of 450 ms
    AFTER = 450
    LENGTH = BEFORE + AFTER + 1
    STRIDE = 736  # the length in whole vectors
    ENOUGH = 8  # beats
    ENOUGH_AT_END = 3  # of a recording
    STACKED = 12
    CANDIDATES = 20
    KEPT = 64  # ten seconds at 300 bpm
