// Moves the result of thermalStep.cl into the Context, unless some molecule has failed.

#define ROW_PARAMETERS \
    ATOM_PARAMETERS, GLOBAL mixed* RESTRICT scratch, GLOBAL const int* RESTRICT particles, \
    GLOBAL const mixed* RESTRICT inverseMass, int numRows
#define FOR_MOVING_BEADS(row) \
    for (int row = GLOBAL_ID; row < numRows; row += GLOBAL_SIZE) \
        if (inverseMass[row] > 0)

/**
 * A failure is handed on to the next attempt, so it blocks all that follow. Forces such as AndersenThermostat
 * go on changing the velocities until the host learns of it, so the first blocked commit keeps a copy.
 */
KERNEL void commit(ROW_PARAMETERS, GLOBAL int* RESTRICT failures, int attempt) {
    const Atoms atoms = ATOMS;
    const bool isBlocked = failures[attempt] != 0, wasBlocked = failures[attempt - 1] != 0;
    if (isBlocked && GLOBAL_ID == 0)
        failures[attempt + 1] = 1;
    FOR_MOVING_BEADS(row) {
        const int slot = slotOf[particles[row]];
        if (!isBlocked) {
            writePosition(&atoms, slot, readPosition(&atoms, slot) + readVector(scratch, SHIFT, row));
            writeVelocity(&atoms, slot, readVector(scratch, VELOCITY, row));
        } else if (!wasBlocked) {
            writeVector(scratch, VELOCITY, row, readVelocity(&atoms, slot));
        }
    }
}

KERNEL void restoreVelocities(ROW_PARAMETERS) {
    const Atoms atoms = ATOMS;
    FOR_MOVING_BEADS(row)
        writeVelocity(&atoms, slotOf[particles[row]], readVector(scratch, VELOCITY, row));
}
