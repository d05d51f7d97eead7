/** The springs that stand in for rods during minimisation: see CalcRodPenaltyKernel. */
KERNEL void penalty(ATOM_PARAMETERS, GLOBAL const int2* RESTRICT ends, GLOBAL const mixed* RESTRICT lengths,
                    int numRods, GLOBAL mixed* RESTRICT energy, mixed stiffness, mixed slack) {
    const Atoms atoms = ATOMS;
    mixed sum = 0;
    for (int k = GLOBAL_ID; k < numRods; k += GLOBAL_SIZE) {
        const int first = slotOf[ends[k].x], second = slotOf[ends[k].y];
        const mixed3 d = readPosition(&atoms, first) - readPosition(&atoms, second);
        const mixed span = sqrt(dot(d, d)), excess = fabs(span - lengths[k]) - slack * lengths[k];
        if (excess <= 0 || velm[first].w + velm[second].w == 0)
            continue;
        sum += stiffness / 2 * excess * excess;
        const mixed tension = span > lengths[k] ? stiffness * excess : -stiffness * excess;
        const mixed3 pull = span > 0 ? (tension / span) * d : ZERO;
        addForce(&atoms, first, -pull);
        addForce(&atoms, second, pull);
    }
    energy[GLOBAL_ID] += sum;
}
