/** Add the force and the energy of (kT/2) log|Bᵀ weight B|: see MetricTask in solver/MetricForce.h. */
TEAM_KERNEL void metric(TEAM_PARAMETERS, GLOBAL const mixed* weight, GLOBAL mixed* RESTRICT energy, mixed kT,
                        int wantForces, int wantEnergy, int allowRedundancy) {
    DECLARE_TEAM
    FOR_MOLECULES(m) {
        takeMolecule(t, m);
        loadRods(t);
        FOR_RODS(k)
            AT(RIGHT_SIDE, k) = 0;
        TEAM_SYNC
        // The inverse has entries of 1/softening where rods are redundant, which must cancel in the gradient.
        const mixed softening = ifLoops(t, allowRedundancy ? RATIO_SOFTENING : LOOP_SOFTENING);
        findMultipliers(t, weight, ROD, softening);
        const Metric own = differentiate(t, weight, softening, wantEnergy);
        FOR_RODS(k)
            AT(MULTIPLIER, k) = -kT;
        const mixed redundancy = teamSum(t, own.redundancy), logDeterminant = teamSum(t, own.logDeterminant);
        const bool isUsable = allowRedundancy ? isfinite(redundancy) : fabs(redundancy) < 0.5f;
        if (!isUsable)
            reportFailure(t);
        FOR_BEADS(i)
            if (isUsable && wantForces)
                addForce(&t->atoms, slotAt(t, i), sumAtBead(t, i, MULTIPLIER, ARRIVAL));
        if (MEMBER == 0 && isUsable && wantEnergy)
            energy[TEAM_ID] += kT / 2 * logDeterminant;
    }
}
