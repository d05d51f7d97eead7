// The linkage of a chain, by the one-pair inverse of ChainLinkage.h.
//
// The pivots f and g of a taut chain nearly cancel in f + g - c, which single precision cannot afford, nor
// can a scan. So each row is divided by s_k = e_k·d_k, and the sweeps carry only the parts that do not cancel:
//
//     f_k = s_k (p_k + w_{k+1}),     p_k = w_k (p_{k-1} + w_k b_k) / (p_{k-1} + w_k),
//     g_k = s_k (q_k + w_k),         q_k = w_{k+1} (q_{k+1} + w_{k+1} b_{k+1}) / (q_{k+1} + w_{k+1}),
//
// and f_k + g_k - c_k = s_k (p_k + q_k). p_k is the mobility along rod k of all that hangs above it, and q_k of
// all below. The bend b_k = (e_k × e_{k-1})·(d_k × d_{k-1}) / (s_k s_{k-1}) is the squared sine of the angle at
// bead k, and 1 at an end. When e is d, no term is negative.

/** Row k of the matrix, over s_k, is -w_k TO_PREVIOUS, w_k + w_{k+1}, -w_{k+1} TO_NEXT. */
FUNCTION void buildRows(const Team* t, int eField) {
    FOR_RODS(k) {
        const mixed3 d = get(t, ROD, k), e = get(t, eField, k);
        const mixed inverse = 1 / dot(e, d);
        mixed bend = 1, toPrevious = 0, toNext = 0;
        if (!isFirst(t, k)) {
            const mixed3 dAbove = get(t, ROD, previousRow(t, k)), eAbove = get(t, eField, previousRow(t, k));
            bend = dot(cross(e, eAbove), cross(d, dAbove)) * inverse / dot(eAbove, dAbove);
            toPrevious = dot(e, dAbove) * inverse;
        }
        if (isLastRod(t, k))
            AT(BEND, nextRow(t, k)) = 1; // The last bead's owner has no rod there to write it for.
        else
            toNext = dot(e, get(t, ROD, nextRow(t, k))) * inverse;
        AT(BEND, k) = bend;
        AT(TO_PREVIOUS, k) = toPrevious;
        AT(TO_NEXT, k) = toNext;
        AT(RIGHT_SIDE, k) *= inverse;
    }
}

/**
 * Sweep down this member's segment from the p and y that enter it, leaving p in MOBILITY_ABOVE and y in
 * MULTIPLIER. Returns the last y, and its derivative by the first.
 */
FUNCTION mixed2 sweepDown(const Team* t, GLOBAL const mixed* w, mixed softening, mixed p, mixed y) {
    mixed gain = 1;
    FOR_RODS(k) {
        const mixed weight = w[k], share = weight / (p + weight), ratio = share * AT(TO_PREVIOUS, k);
        p = share * (p + weight * AT(BEND, k)) + soften(softening, weight, w[nextRow(t, k)]);
        y = AT(RIGHT_SIDE, k) + ratio * y;
        gain *= ratio;
        AT(MOBILITY_ABOVE, k) = p;
        AT(MULTIPLIER, k) = y;
    }
    return make_mixed2(y, gain);
}

/** The same upward, with q and z. It turns y into λ = (y + z - r) / (p + q). */
FUNCTION mixed2 sweepUp(const Team* t, GLOBAL const mixed* w, mixed softening, mixed q, mixed z) {
    mixed gain = 1;
    for (int k = t->rodEnd - STRIDE; k >= t->ownRow; k -= STRIDE) {
        const int below = nextRow(t, k);
        const mixed weight = w[below], share = weight / (q + weight), ratio = share * AT(TO_NEXT, k);
        q = share * (q + weight * AT(BEND, below));
        AT(MULTIPLIER, k) = (AT(MULTIPLIER, k) + ratio * z) / (AT(MOBILITY_ABOVE, k) + q);
        q += soften(softening, w[k], weight); // p holds it too, and the sum above must have it once.
        z = AT(RIGHT_SIDE, k) + ratio * z;
        gain *= ratio;
        AT(MOBILITY_BELOW, k) = q;
    }
    return make_mixed2(z, gain);
}

#if TEAM_SIZE > 1
/** The step of p or q across a bead, as a map of scan.cl. */
FUNCTION mixed4 mobilityMap(mixed weight, mixed bend, mixed soft) {
    return make_mixed4(weight + soft, weight * (weight * bend + soft), 1, weight);
}

/** The p and q that enter this member's segment. */
FUNCTION mixed2 scanMobilities(const Team* t, GLOBAL const mixed* w, mixed softening) {
    mixed4 down = IDENTITY_MAP, up = IDENTITY_MAP;
    FOR_RODS(k) {
        const int below = nextRow(t, k);
        const mixed soft = soften(softening, w[k], w[below]);
        down = compose(mobilityMap(w[k], AT(BEND, k), soft), down);
        up = compose(up, mobilityMap(w[below], AT(BEND, below), soft));
    }
    return scanBothWays(t, down, up);
}
#endif

/** Solve B(e)ᵀ w B(d) λ = RIGHT_SIDE, which is used up, into MULTIPLIER. Ends with a TEAM_SYNC. */
FUNCTION void findMultipliers(const Team* t, GLOBAL const mixed* w, int eField, mixed softening) {
    buildRows(t, eField);
    TEAM_SYNC
    // What enters at the chain's ends does not matter: there the bend is 1 and nothing couples.
    mixed2 mobility = make_mixed2(1, 1), inflow = make_mixed2(0, 0);
#if TEAM_SIZE > 1
    mobility = scanMobilities(t, w, softening);
    const mixed2 down = sweepDown(t, w, softening, mobility.x, 0), up = sweepUp(t, w, softening, mobility.y, 0);
    inflow = scanBothWays(t, make_mixed4(down.y, down.x, 0, 1), make_mixed4(up.y, up.x, 0, 1));
#endif
    sweepDown(t, w, softening, mobility.x, inflow.x);
    sweepUp(t, w, softening, mobility.y, inflow.y);
    TEAM_SYNC
}

/** What is left of d at a bead of this weight, when a neighbouring rod with this mobility behind it pulls. */
FUNCTION mixed3 freePart(mixed3 d, mixed weight, mixed3 neighbour, mixed mobility) {
    return d - (weight * dot(d, neighbour) / ((mobility + weight) * dot(neighbour, neighbour))) * neighbour;
}

/** After findMultipliers() with e = d: store in ARRIVAL half the derivative of log|S| by each d. */
FUNCTION Metric differentiate(const Team* t, GLOBAL const mixed* w, mixed softening, bool wantLog) {
    Metric metric = {0, 0};
    FOR_RODS(k) {
        const int below = nextRow(t, k);
        const mixed3 d = get(t, ROD, k);
        mixed3 atFirst = d, atSecond = d;
        if (!isFirst(t, k))
            atFirst = freePart(d, w[k], get(t, ROD, previousRow(t, k)), AT(MOBILITY_ABOVE, previousRow(t, k)));
        if (!isLastRod(t, k))
            atSecond = freePart(d, w[below], get(t, ROD, below), AT(MOBILITY_BELOW, below));
        const mixed soft = soften(softening, w[k], w[below]), square = dot(d, d), p = AT(MOBILITY_ABOVE, k);
        const mixed diagonal = 1 / (square * (p + AT(MOBILITY_BELOW, k) - soft));
        put(t, ARRIVAL, k, diagonal * (w[k] * atFirst + w[below] * atSecond + soft * d));
        addRedundancy(&metric, diagonal * soft * square, softening);
        if (wantLog)
            metric.logDeterminant += log(square * (p + w[below]));
    }
    return metric;
}
