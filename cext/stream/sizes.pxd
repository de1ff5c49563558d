# The rates and bounds that all stages share.

cdef enum:
    MAX_LEADS = 12
    TICK_HZ = 10
    MAX_TICK_ROWS = 101
    ANALYSIS_HZ = 250
    ANALYSIS_ROWS = 8192
    DETECTOR_HZ = 125
    MAX_DETECTOR_TICK_ROWS = 16

cdef extern from *:
    # A state that decays on a flat line would end among the subnormal numbers, which are many times slower.
    const double NEGLIGIBLE_MV "1e-12"
