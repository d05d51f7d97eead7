// The solvent: its flow, and the same random numbers as solver/Noise.h.

typedef struct {
    unsigned int keyLow, keyHigh, drawLow, drawHigh;
    int hasFlow;
    /** The rows of the velocity gradient. */
    mixed4 flowX, flowY, flowZ;
} Solvent;

#define SOLVENT_PARAMETERS \
    int keyLow, int keyHigh, int drawLow, int drawHigh, int hasFlow, mixed4 flowX, mixed4 flowY, mixed4 flowZ
#define SOLVENT \
    {(unsigned int) keyLow, (unsigned int) keyHigh, (unsigned int) drawLow, (unsigned int) drawHigh, hasFlow, \
     flowX, flowY, flowZ}

/** The solvent's velocity at a moving bead. */
FUNCTION mixed3 flowAt(const Team* t, const Solvent* solvent, int i, mixed3 shift) {
    if (!solvent->hasFlow || !moves(t, i))
        return ZERO;
    const mixed3 x = positionAt(t, i) + shift;
    return confine(make_mixed3(dot(trimTo3(solvent->flowX), x), dot(trimTo3(solvent->flowY), x),
                               dot(trimTo3(solvent->flowZ), x)),
                   t->dimensions);
}

typedef struct {
    unsigned int a, b, c, d;
} RandomWords;

/** Philox4x32-10, on the counter (particle, use, draw low, draw high). */
FUNCTION RandomWords randomWords(const Solvent* solvent, int particle, int use) {
    RandomWords word = {(unsigned int) particle, (unsigned int) use, solvent->drawLow, solvent->drawHigh};
    unsigned int key0 = solvent->keyLow, key1 = solvent->keyHigh;
    for (int turn = 0; turn < 10; turn++) {
        const mm_ulong p = (mm_ulong) word.a * 0xD2511F53U, q = (mm_ulong) word.c * 0xCD9E8D57U;
        word.a = (unsigned int) (q >> 32) ^ word.b ^ key0;
        word.b = (unsigned int) q;
        word.c = (unsigned int) (p >> 32) ^ word.d ^ key1;
        word.d = (unsigned int) p;
        key0 += 0x9E3779B9U;
        key1 += 0xBB67AE85U;
    }
    return word;
}

FUNCTION mixed toUnitInterval(unsigned int word) { return ((mixed) word + 0.5f) * (1 / TWO_TO_THE_32); }

/** A fast single-precision logarithm can be positive just below 1. */
FUNCTION mixed gaussianRadius(unsigned int word) { return sqrt(larger(-2 * log(toUnitInterval(word)), 0)); }

/** Three standard normal numbers, by the Box-Muller transform. */
FUNCTION mixed3 thermalNoise(const Solvent* solvent, int particle) {
    const RandomWords word = randomWords(solvent, particle, NOISE_THERMAL);
    const mixed radius = gaussianRadius(word.a), halfTurns = 2 * toUnitInterval(word.b);
    return make_mixed3(radius * cospi(halfTurns), radius * sinpi(halfTurns),
                       gaussianRadius(word.c) * cospi(2 * toUnitInterval(word.d)));
}
