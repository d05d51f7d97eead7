// Returns positions to the constraint surface, as repairPositions() of solver/Surface.cpp does.

/** Gauss-Newton steps of least mass-weighted motion, each cut short so that no rod vector changes by half. */
FUNCTION bool approachSurface(const Team* t, mixed tolerance, int maxSteps) {
    int steps = 0;
    bool arrived;
    do {
        FOR_BEADS(i)
            put(t, VELOCITY, i, ZERO);
        FOR_RODS(k) {
            const mixed size = sqrt(dot(get(t, ROD, k), get(t, ROD, k)));
            AT(RIGHT_SIDE, k) = size * (sqrt(AT(TARGET, k)) - size);
        }
        solve(t, t->inverseMass, ROD, ifLoops(t, LOOP_SOFTENING), VELOCITY);
        mixed largest = 0;
        FOR_RODS(k) {
            const mixed3 change = across(t, VELOCITY, k), d = get(t, ROD, k);
            largest = larger(dot(change, change) / dot(d, d), largest);
        }
        const mixed scale = 1 / larger(2 * sqrt(teamLargest(t, largest)), 1);
        FOR_RODS(k)
            put(t, ROD, k, get(t, ROD, k) + scale * across(t, VELOCITY, k));
        FOR_BEADS(i)
            put(t, SHIFT, i, get(t, SHIFT, i) + scale * get(t, VELOCITY, i));
        arrived = teamAgrees(t, ownRodsHaveLength(t, tolerance));
    } while (++steps < maxSteps && !arrived);
    return arrived;
}

/**
 * Keep the direction of each rod of a spanning tree and give it its length. This is the last resort of a
 * repair, and one member does it for the whole molecule.
 */
FUNCTION void rebuildAlongRods(const Team* t) {
    for (int rod = 0, placed = 1; rod < t->molecule.numRods && placed < t->molecule.numBeads; rod++) {
        const int k = rowOf(t, rod);
        const int2 ends = endsOf(t, k);
        if (ends.y != rowOf(t, placed))
            continue;
        const mixed3 d = get(t, ROD, k);
        put(t, SHIFT, ends.y, get(t, SHIFT, ends.x) - (sqrt(AT(TARGET, k) / dot(d, d)) - 1) * d);
        placed++;
    }
    mixed3 moment = ZERO;
    mixed mass = 0;
    int anchor = -1;
    for (int bead = 0; bead < t->molecule.numBeads; bead++) {
        const int i = rowOf(t, bead);
        if (moves(t, i)) {
            moment += (1 / t->inverseMass[i]) * get(t, SHIFT, i);
            mass += 1 / t->inverseMass[i];
        } else {
            anchor = i;
        }
    }
    const mixed3 offset = anchor >= 0 ? get(t, SHIFT, anchor) : (1 / mass) * moment;
    for (int bead = 0; bead < t->molecule.numBeads; bead++) {
        const int i = rowOf(t, bead);
        put(t, SHIFT, i, moves(t, i) ? get(t, SHIFT, i) - offset : ZERO);
    }
    for (int rod = 0; rod < t->molecule.numRods; rod++)
        put(t, ROD, rowOf(t, rod), get(t, ROD, rowOf(t, rod)) + across(t, SHIFT, rowOf(t, rod)));
}

/** Move the loaded molecule onto the surface, or leave it where it is and return false. */
FUNCTION bool moveToSurface(const Team* t, mixed tolerance, bool rebuild) {
    if (rebuild && MEMBER == 0)
        rebuildAlongRods(t);
    TEAM_SYNC
    const bool arrived = approachSurface(t, tolerance, rebuild ? 200 : 40);
    FOR_BEADS(i)
        if (arrived && moves(t, i))
            writePosition(&t->atoms, slotAt(t, i), positionAt(t, i) + get(t, SHIFT, i));
    TEAM_SYNC
    return arrived;
}

/** A molecule with a rod further out than `largestError` fails untouched, for the host to judge. */
TEAM_KERNEL void repair(TEAM_PARAMETERS, mixed requestedTolerance, mixed largestError) {
    DECLARE_TEAM
    FOR_MOLECULES(m) {
        takeMolecule(t, m);
        int passes = 0;
        bool rebuild = false, isTrusted, isDone;
        // Long moves leave round-off in the positions that the rod vectors have not seen, so look again.
        do {
            const Tolerance tolerance = findTolerance(t, requestedTolerance);
            loadRods(t);
            isTrusted = tolerance.isReachable && ownRodsHaveLength(t, largestError);
            FOR_BEADS(i)
                isTrusted &= isFinite(positionAt(t, i));
            isTrusted = teamAgrees(t, isTrusted);
            isDone = teamAgrees(t, ownRodsHaveLength(t, tolerance.promised));
            if (isTrusted && !isDone) {
                const bool arrived = moveToSurface(t, tolerance.solve, rebuild);
                isTrusted = arrived || !rebuild;
                isDone = arrived && ++passes == 3;
                rebuild = !arrived;
            }
            TEAM_SYNC
        } while (isTrusted && !isDone);
        if (!isTrusted)
            reportFailure(t);
    }
}
