// Working memory. Each molecule has a row for each bead or rod, whichever are more (see Layout.h), and
// BUNDLE rows in a run keep each field side by side, so that neighbouring threads read neighbouring words.

enum Field {
    // Of a bead: how far it has moved in this step, and its velocity.
    SHIFT = 0,
    VELOCITY = 3,
    // Of a rod: its vector d now, its vector e at the end of a drift, and the square that both should have.
    ROD = 6,
    ARRIVAL = 9,
    TARGET = 12,
    // Of a rod: the right-hand side and the result of one solve, and of imposeRates().
    RIGHT_SIDE,
    MULTIPLIER,
    RATE,
    TOTAL_MULTIPLIER,
    // The rows of a chain's matrix and their pivots: see chain.cl.
    BEND,
    TO_PREVIOUS,
    TO_NEXT,
    MOBILITY_ABOVE,
    MOBILITY_BELOW,
    END_OF_FIELDS,
    // Kernels that move nothing keep another vector for each bead here.
    MOTION = SHIFT
};
typedef char HostAllocatesEveryField[END_OF_FIELDS == NUM_FIELDS ? 1 : -1];

#define CELL(scratch, field, row) \
    (scratch)[(size_t) ((unsigned int) (row) / BUNDLE) * (BUNDLE * NUM_FIELDS) + (unsigned int) (row) % BUNDLE + \
              (size_t) (field) * BUNDLE]

FUNCTION mixed3 readVector(GLOBAL const mixed* scratch, int field, int row) {
    return make_mixed3(CELL(scratch, field, row), CELL(scratch, field + 1, row), CELL(scratch, field + 2, row));
}

FUNCTION void writeVector(GLOBAL mixed* scratch, int field, int row, mixed3 value) {
    CELL(scratch, field, row) = value.x;
    CELL(scratch, field + 1, row) = value.y;
    CELL(scratch, field + 2, row) = value.z;
}
