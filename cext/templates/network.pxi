# The small network that turns a beat's features into the probabilities of its classes.

cdef enum:
    CLASS_COUNT = 5
    MAX_UNITS = 128


cdef inline const float* dense(
    const float* weights, const float* inputs, int input_count, float* outputs, int output_count, bint rectify
) noexcept nogil:
    """Returns where the next layer's weights begin."""
    dense_layer(weights, inputs, input_count, outputs, output_count, rectify)
    return weights + (input_count + 1) * output_count


cdef class BeatNetwork:
    """The mean of a few networks. In each, all leads pass the same two layers and are pooled by learnt weights."""

    cdef const float[:, ::1] members
    cdef int lead_units, pooled_units, beat_units

    def __init__(self, const float[:, ::1] members, int lead_units, int pooled_units, int beat_units):
        widest = max(lead_units, pooled_units + BEAT_FEATURE_COUNT, beat_units)
        if min(lead_units, pooled_units, beat_units) < 1 or widest > MAX_UNITS:
            raise ValueError(f"a layer must have 1 to {MAX_UNITS} units")
        expected = (
            (LEAD_FEATURE_COUNT + 1) * lead_units
            + (lead_units + 1) * (pooled_units + 1)
            + (pooled_units + BEAT_FEATURE_COUNT + 1) * beat_units
            + (beat_units + 1) * CLASS_COUNT
        )
        if members.shape[0] == 0 or members.shape[1] != expected:
            raise ValueError("the weights do not fit the features: train the beat network again")
        self.members = members
        self.lead_units, self.pooled_units, self.beat_units = lead_units, pooled_units, beat_units

    def judge(self, Description beat not None):
        cdef float mean[CLASS_COUNT]
        cdef float total = 0, top
        cdef int i
        with nogil:
            memset(mean, 0, sizeof(mean))
            for i in range(self.members.shape[0]):
                self.add_scores(&self.members[i, 0], &beat.leads[0][0], beat.lead_count, beat.whole, mean)
            top = max(mean[0], mean[1], mean[2], mean[3], mean[4])
            for i in range(CLASS_COUNT):
                mean[i] = expf((mean[i] - top) / self.members.shape[0])
                total += mean[i]
        return mean[0] / total, mean[1] / total, mean[2] / total, mean[3] / total, mean[4] / total

    cdef void add_scores(
        self, const float* weights, const float* leads, int lead_count, const float* whole, float* scores
    ) noexcept nogil:
        cdef float hidden[MAX_UNITS]
        cdef float encoded[MAX_UNITS]
        cdef float joined[MAX_UNITS]
        cdef const float* rest = weights
        cdef int pooled = self.pooled_units, lead, i
        cdef float attention, total = 0
        memset(joined, 0, sizeof(joined))
        for lead in range(lead_count):
            rest = dense(weights, leads + lead * LEAD_FEATURE_COUNT, LEAD_FEATURE_COUNT, hidden, self.lead_units, True)
            rest = dense(rest, hidden, self.lead_units, encoded, pooled + 1, False)
            attention = expf(clamp(encoded[pooled], -30, 30))
            total += attention
            for i in range(pooled):
                joined[i] += attention * encoded[i]
        for i in range(pooled):
            joined[i] /= total
        memcpy(&joined[pooled], whole, BEAT_FEATURE_COUNT * sizeof(float))
        rest = dense(rest, joined, pooled + BEAT_FEATURE_COUNT, hidden, self.beat_units, True)
        dense(rest, hidden, self.beat_units, encoded, CLASS_COUNT, False)
        for i in range(CLASS_COUNT):
            scores[i] += encoded[i]
