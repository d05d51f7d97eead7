// A team works on one molecule. It is a single thread if TEAM_SIZE is 1, and otherwise a work group.
//
// A row belongs to one member, who alone writes it. Another member may read it only after a TEAM_SYNC. Every
// branch or loop that holds a TEAM_SYNC depends only on the molecule and on the results of teamAgrees(),
// teamLargest() and teamSum(), which are the same for all members and are themselves a TEAM_SYNC.

#if TEAM_SIZE == 1
#define MEMBER 0
#define TEAM_ID GLOBAL_ID
#define NUM_TEAMS GLOBAL_SIZE
#define TEAM_SYNC
#define GROUP_SIZE SOLO_GROUP_SIZE
/** From one of a member's rows to its next. */
#define STRIDE BUNDLE
/** From one of a molecule's rows to its next. */
#define SPREAD BUNDLE
#define DECLARE_SHARED LOCAL_ARG mixed* shared = 0;
#else
#define MEMBER ((int) LOCAL_ID)
#define TEAM_ID GROUP_ID
#define NUM_TEAMS NUM_GROUPS
#define TEAM_SYNC SYNC_THREADS
#define GROUP_SIZE TEAM_SIZE
#define STRIDE TEAM_SIZE
#define SPREAD 1
#define DECLARE_SHARED LOCAL mixed shared[(IS_CHAIN ? 8 : 2) * TEAM_SIZE];
#endif

#ifdef __CUDACC_RTC__
#define TEAM_KERNEL KERNEL __launch_bounds__(GROUP_SIZE, 1)
#else
#define TEAM_KERNEL KERNEL __attribute__((reqd_work_group_size(GROUP_SIZE, 1, 1)))
#endif

/** The same as Placement in Layout.h. */
typedef struct {
    int firstRow, numBeads, numRods, hasLoops, plan, firstFactor;
} Placement;

// Members pass values through `scratch` and `factors`. Were they RESTRICT, NVRTC could keep a value that was
// loaded before a TEAM_SYNC.
#define TEAM_PARAMETERS \
    ATOM_PARAMETERS, GLOBAL mixed* scratch, GLOBAL mixed* factors, \
    GLOBAL const int* RESTRICT plans, GLOBAL const Placement* RESTRICT placements, \
    GLOBAL const int* RESTRICT particles, GLOBAL const mixed* RESTRICT inverseMass, \
    GLOBAL const mixed* RESTRICT lengthSquared, GLOBAL const mixed* RESTRICT inverseShortestRod, \
    GLOBAL int* RESTRICT failures, int attempt, GLOBAL int* RESTRICT hasFailed, \
    int firstMolecule, int endMolecule, int dimensions

typedef struct {
    Atoms atoms;
    GLOBAL mixed* scratch;
    GLOBAL mixed* factors;
    GLOBAL const int* plans;
    GLOBAL const Placement* placements;
    GLOBAL const int* particles;
    GLOBAL const mixed* inverseMass;
    GLOBAL const mixed* lengthSquared;
    GLOBAL const mixed* inverseShortestRod;
    GLOBAL int* failure;
    GLOBAL int* hasFailed;
    LOCAL_ARG mixed* shared;
    int dimensions;
    // Set by takeMolecule(). This member's beads and rods are the rows from ownRow, up to these ends.
    int index, ownRow, beadEnd, rodEnd;
    Placement molecule;
} Team;

/** Declares `t`, the team of a kernel that takes the TEAM_PARAMETERS. */
#define DECLARE_TEAM \
    DECLARE_SHARED \
    Team team = {ATOMS, scratch, factors, plans, placements, particles, inverseMass, lengthSquared, \
                 inverseShortestRod, failures + attempt, hasFailed, shared, dimensions}; \
    Team* const t = &team;

#define FOR_MOLECULES(m) for (int m = firstMolecule + TEAM_ID; m < endMolecule; m += NUM_TEAMS)
#define FOR_BEADS(i) for (int i = t->ownRow; i < t->beadEnd; i += STRIDE)
#define FOR_RODS(k) for (int k = t->ownRow; k < t->rodEnd; k += STRIDE)

#define AT(field, row) CELL(t->scratch, field, row)
FUNCTION mixed3 get(const Team* t, int field, int row) { return readVector(t->scratch, field, row); }
FUNCTION void put(const Team* t, int field, int row, mixed3 value) { writeVector(t->scratch, field, row, value); }

FUNCTION int slotAt(const Team* t, int row) { return t->atoms.slotOf[t->particles[row]]; }
FUNCTION bool moves(const Team* t, int row) { return t->inverseMass[row] > 0; }

/** The sum or the largest of the members' values, in a fixed order. */
FUNCTION mixed teamReduce(const Team* t, mixed value, bool isSum) {
#if TEAM_SIZE > 1
    const int fan = TEAM_SIZE > 64 ? 16 : 8;
    t->shared[MEMBER] = value;
    TEAM_SYNC
    if (MEMBER < fan) {
        for (int other = MEMBER + fan; other < TEAM_SIZE; other += fan)
            value = isSum ? value + t->shared[other] : larger(value, t->shared[other]);
        t->shared[TEAM_SIZE + MEMBER] = value;
    }
    TEAM_SYNC
    value = t->shared[TEAM_SIZE];
    for (int other = 1; other < fan; other++)
        value = isSum ? value + t->shared[TEAM_SIZE + other] : larger(value, t->shared[TEAM_SIZE + other]);
    TEAM_SYNC
#endif
    return value;
}

FUNCTION mixed teamSum(const Team* t, mixed value) { return teamReduce(t, value, true); }
FUNCTION mixed teamLargest(const Team* t, mixed value) { return teamReduce(t, value, false); }
FUNCTION bool teamAgrees(const Team* t, bool ok) { return teamSum(t, ok ? 0 : 1) == 0; }

/** Tell the host, and the kernels that commit, that this molecule has failed. */
FUNCTION void reportFailure(const Team* t) {
    if (MEMBER == 0) {
        t->hasFailed[t->index] = 1;
        ATOMIC_ADD(t->failure, 1);
    }
}

/** The diagonal term of Linkage.h's softening, for a rod whose ends have these weights. */
FUNCTION mixed soften(mixed softening, mixed w1, mixed w2) { return softening * larger(w1, w2); }

/** What a linkage learns of S beside its gradient, from this member's rods: see Linkage.h. */
typedef struct {
    mixed logDeterminant, redundancy;
} Metric;

/** Independent rods add about the softening each, which in single precision would sum to a false alarm. */
FUNCTION void addRedundancy(Metric* metric, mixed share, mixed softening) {
    if (!(fabs(share) <= 64 * softening))
        metric->redundancy += share;
}
