# The size of the beat that is searched.

cdef enum:
    LANES = 12
    MAX_ROWS = 768
    PAD = 128  # the first and last rows are repeated this far, so that no search needs to mind the ends
    PADDED = MAX_ROWS + 2 * PAD
