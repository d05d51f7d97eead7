// Where a chain's beads are. Rod k joins beads k and k + 1, and has the row of bead k. Each member owns one
// segment of consecutive beads, and the segments are interleaved.

FUNCTION int segmentSize(const Team* t) { return (t->molecule.numBeads + TEAM_SIZE - 1) / TEAM_SIZE; }

FUNCTION void takeMolecule(Team* t, int index) {
    t->index = index;
    t->molecule = t->placements[index];
    const int size = segmentSize(t), before = MEMBER * size;
    t->ownRow = t->molecule.firstRow + MEMBER;
    t->beadEnd = t->ownRow + STRIDE * min(size, t->molecule.numBeads - before);
    t->rodEnd = t->ownRow + STRIDE * min(size, t->molecule.numRods - before);
}

/** The row of the molecule's bead or rod with this number. */
FUNCTION int rowOf(const Team* t, int number) {
    return t->molecule.firstRow + number % segmentSize(t) * STRIDE + number / segmentSize(t);
}

/** The number within the molecule of the bead in one of this member's rows. */
FUNCTION int numberAt(const Team* t, int row) { return MEMBER * segmentSize(t) + (row - t->ownRow) / STRIDE; }

FUNCTION int nextRow(const Team* t, int row) {
    const int span = (segmentSize(t) - 1) * STRIDE, rowInSegment = (row - t->molecule.firstRow) / STRIDE * STRIDE;
    return TEAM_SIZE == 1 || rowInSegment < span ? row + STRIDE : row - span + 1;
}

FUNCTION int previousRow(const Team* t, int row) {
    const int span = (segmentSize(t) - 1) * STRIDE;
    return TEAM_SIZE == 1 || row - t->molecule.firstRow >= STRIDE ? row - STRIDE : row + span - 1;
}

FUNCTION bool isFirst(const Team* t, int row) { return row == t->molecule.firstRow; }
FUNCTION bool isLastRod(const Team* t, int k) { return numberAt(t, k) == t->molecule.numRods - 1; }

/** The rows of the beads of the rod in row k. */
FUNCTION int2 endsOf(const Team* t, int k) { return make_int2(k, nextRow(t, k)); }

/** B λ at bead i: the sum over its rods of a scalar field times a vector field, negated at second ends. */
FUNCTION mixed3 sumAtBead(const Team* t, int i, int scalar, int vector) {
    mixed3 sum = ZERO;
    if (i < t->rodEnd)
        sum = AT(scalar, i) * get(t, vector, i);
    if (!isFirst(t, i))
        sum -= AT(scalar, previousRow(t, i)) * get(t, vector, previousRow(t, i));
    return sum;
}
