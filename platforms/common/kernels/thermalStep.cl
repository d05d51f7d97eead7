// The Langevin and Brownian steps of solver/Schemes.h. They leave their result in SHIFT and VELOCITY, for
// commit.cl. A step is a loop over phases, so that the solver is compiled into it only once.

typedef struct {
    Solvent solvent;
    /** The tables of solver/Bath.h. */
    GLOBAL const mixed* decay;
    GLOBAL const mixed* noise;
    GLOBAL const mixed* bathWeight;
    mixed stepSize, rootKT;
    int isBrownian, hasFriction, frictionIsUniform;
} Scheme;

enum Phase { FIRST_DRIFT, PROJECT_BEFORE_BATH, BATH, SECOND_DRIFT, LAST_PROJECTION, FINISHED };

FUNCTION int phaseAfter(const Scheme* scheme, int phase) {
    if (phase != FIRST_DRIFT)
        return phase + 1;
    if (scheme->isBrownian)
        return FINISHED;
    // Equal rates shrink the part along the rods without turning it, so the next projection suffices.
    return !scheme->hasFriction ? SECOND_DRIFT : scheme->frictionIsUniform ? BATH : PROJECT_BEFORE_BATH;
}

/** The kick needs no projection of its own: the drift corrects along the same directions. */
FUNCTION void kick(const Team* t, const Scheme* scheme) {
    FOR_BEADS(i) {
        if (scheme->isBrownian)
            put(t, VELOCITY, i, scheme->bathWeight[i] * forceAt(t, i));
        else
            put(t, VELOCITY, i, velocityAt(t, i) + (scheme->stepSize * t->inverseMass[i]) * forceAt(t, i));
    }
}

/** Friction, noise and flow. An overdamped bead keeps its drift velocity, and follows the flow in full. */
FUNCTION void applyBath(const Team* t, const Scheme* scheme) {
    FOR_BEADS(i) {
        const mixed decay = scheme->decay[i], kept = scheme->isBrownian ? 1 : decay;
        const mixed3 v = kept * get(t, VELOCITY, i) +
                         (scheme->rootKT * scheme->noise[i]) * thermalNoise(&scheme->solvent, t->particles[i]) +
                         (1 - decay) * flowAt(t, &scheme->solvent, i, get(t, SHIFT, i));
        put(t, VELOCITY, i, confine(v, t->dimensions));
    }
}

/** Set Newton's equations for free flight over a time tau, and say whether this member's are already met. */
FUNCTION bool aim(const Team* t, mixed tau, mixed tolerance) {
    const mixed scale = 1 / (2 * tau);
    bool ok = true;
    FOR_RODS(k) {
        const mixed3 d = get(t, ROD, k), e = d + tau * across(t, VELOCITY, k);
        put(t, ARRIVAL, k, e);
        AT(RIGHT_SIDE, k) = scale * (AT(TARGET, k) - dot(e, e));
        // A rod that has turned over is the equation's other root, and no motion.
        ok &= hasLength(t, k, e, tolerance) && dot(e, d) >= 0;
    }
    return ok;
}

/**
 * Drift on the constraint surface for a time tau, or if that is 0 project the velocities. Returns the number
 * of solves, or 0 if they did not converge.
 */
FUNCTION int constrain(const Team* t, GLOBAL const mixed* w, mixed tau, mixed tolerance) {
    const bool isDrift = tau > 0;
    TEAM_SYNC
    if (isDrift)
        aim(t, tau, tolerance);
    else
        askForRates(t, VELOCITY, false);
    int sweeps = 0;
    bool converged;
    do {
        solve(t, w, isDrift ? ARRIVAL : ROD, ifLoops(t, isDrift ? POSITION_SOFTENING : LOOP_SOFTENING), VELOCITY);
        converged = teamAgrees(t, !isDrift || aim(t, tau, tolerance));
    } while (++sweeps < MAX_NEWTON_SWEEPS && !converged);
    if (isDrift) {
        FOR_BEADS(i)
            put(t, SHIFT, i, get(t, SHIFT, i) + tau * get(t, VELOCITY, i));
        FOR_RODS(k)
            put(t, ROD, k, get(t, ARRIVAL, k));
    }
    return converged ? sweeps : 0;
}

/** Take the step from loaded rods, with each drift in this many pieces. `work` counts drifts and sweeps. */
FUNCTION bool attemptStep(const Team* t, const Scheme* scheme, mixed tolerance, int pieces, int2* work) {
    const mixed pieceTime = scheme->stepSize / (scheme->isBrownian ? pieces : 2 * pieces);
    kick(t, scheme);
    int phase = FIRST_DRIFT, piece = 0, sweeps;
    do {
        if (scheme->isBrownian ? piece == 0 : phase == BATH)
            applyBath(t, scheme);
        const bool isDrift = phase == FIRST_DRIFT || phase == SECOND_DRIFT;
        const bool usesBath = scheme->isBrownian || (phase == BATH && !scheme->frictionIsUniform);
        sweeps = constrain(t, usesBath ? scheme->bathWeight : t->inverseMass, isDrift ? pieceTime : 0, tolerance);
        if (isDrift && sweeps > 0)
            *work += make_int2(1, sweeps);
        piece = isDrift ? (piece + 1) % pieces : 0;
        if (piece == 0)
            phase = phaseAfter(scheme, phase);
    } while (sweeps > 0 && phase != FINISHED);
    bool ok = sweeps > 0;
    FOR_BEADS(i) {
        if (scheme->isBrownian && pieces > 1)
            put(t, VELOCITY, i, (1 / scheme->stepSize) * get(t, SHIFT, i));
        ok &= isFinite(positionAt(t, i) + get(t, SHIFT, i) + get(t, VELOCITY, i));
    }
    return ok;
}

TEAM_KERNEL void thermalStep(TEAM_PARAMETERS, SOLVENT_PARAMETERS, GLOBAL const mixed* RESTRICT decay,
                             GLOBAL const mixed* RESTRICT noise, GLOBAL const mixed* RESTRICT bathWeight,
                             GLOBAL mm_long* RESTRICT workDone, mixed stepSize, mixed rootKT,
                             mixed requestedTolerance, int isBrownian, int hasFriction, int frictionIsUniform) {
    DECLARE_TEAM
    const Scheme scheme = {SOLVENT, decay, noise, bathWeight, stepSize, rootKT, isBrownian, hasFriction,
                           frictionIsUniform};
    if (failures[attempt - 1] != 0)
        endMolecule = firstMolecule;
    FOR_MOLECULES(m) {
        takeMolecule(t, m);
        const Tolerance tolerance = findTolerance(t, requestedTolerance);
        int2 work = make_int2(0, 0);
        int halvings = 0;
        bool canStart, isDone;
        do {
            loadRods(t);
            canStart = teamAgrees(t, tolerance.isReachable && ownRodsHaveLength(t, tolerance.start));
            isDone = teamAgrees(t, attemptStep(t, &scheme, tolerance.solve, 1 << halvings, &work)) && canStart;
        } while (canStart && !isDone && ++halvings <= MAX_HALVINGS);
        if (!isDone)
            reportFailure(t);
        if (MEMBER == 0 && isDone) {
            workDone[2 * m] += work.x;
            workDone[2 * m + 1] += work.y;
        }
    }
}
