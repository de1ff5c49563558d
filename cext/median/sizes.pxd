# The size of a median beat.

cdef enum:
    LANES = 12  # every row has this many leads side by side, so that the loops over them vectorise
    GRID_HZ = 500
    BEFORE = 280  # rows before R: enough for a PR of 450 ms
    AFTER = 450
    LENGTH = BEFORE + AFTER + 1
    STACKED = 12
    CANDIDATES = 20
