// Prefix scans over a work group. The map (x, y, z, w) takes u to (x u + y) / (z u + w), which covers both the
// pivots of a tridiagonal matrix and, with z = 0, its right-hand side.

#define IDENTITY_MAP make_mixed4(1, 0, 0, 1)

/** The map `first` followed by `second`, rescaled so that no length of chain can overflow it. */
FUNCTION mixed4 compose(mixed4 second, mixed4 first) {
    const mixed4 product =
        make_mixed4(second.x * first.x + second.y * first.z, second.x * first.y + second.y * first.w,
                    second.z * first.x + second.w * first.z, second.z * first.y + second.w * first.w);
    return product * (1 / (fabs(product.x) + fabs(product.y) + fabs(product.z) + fabs(product.w)));
}

FUNCTION void shareMap(const Team* t, int direction, mixed4 map) {
    LOCAL_ARG mixed* own = t->shared + 4 * direction * TEAM_SIZE + MEMBER;
    own[0] = map.x;
    own[TEAM_SIZE] = map.y;
    own[2 * TEAM_SIZE] = map.z;
    own[3 * TEAM_SIZE] = map.w;
}

FUNCTION mixed4 sharedMap(const Team* t, int direction, int member) {
    if (member < 0 || member >= TEAM_SIZE)
        return IDENTITY_MAP;
    LOCAL_ARG mixed* theirs = t->shared + 4 * direction * TEAM_SIZE + member;
    return make_mixed4(theirs[0], theirs[TEAM_SIZE], theirs[2 * TEAM_SIZE], theirs[3 * TEAM_SIZE]);
}

/**
 * Given what each member's segment does to a value that passes down the chain and to one that passes up,
 * return the two values that enter this member's segment if both start as 1.
 */
FUNCTION mixed2 scanBothWays(const Team* t, mixed4 down, mixed4 up) {
    shareMap(t, 0, down);
    shareMap(t, 1, up);
    TEAM_SYNC
    for (int reach = 1; reach < TEAM_SIZE; reach *= 2) {
        down = compose(down, sharedMap(t, 0, MEMBER - reach));
        up = compose(up, sharedMap(t, 1, MEMBER + reach));
        TEAM_SYNC
        shareMap(t, 0, down);
        shareMap(t, 1, up);
        TEAM_SYNC
    }
    down = sharedMap(t, 0, MEMBER - 1);
    up = sharedMap(t, 1, MEMBER + 1);
    TEAM_SYNC
    return make_mixed2((down.x + down.y) / (down.z + down.w), (up.x + up.y) / (up.z + up.w));
}
