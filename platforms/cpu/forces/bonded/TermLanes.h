#pragma once

#include "forces/bonded/TermLayout.h"
#include "forces/neighbours/Box.h"

namespace OpenMMDirac {

/** The forces of a block of terms on one place. */
struct Pushes {
    const int* particles;
    int count;
    /** Three consecutive columns, and unless it is null one that they are multiplied by. */
    const double *vectors, *scales;
};

struct WaitingPush {
    int particle;
    OpenMM::Vec3 force;
};

/**
 * The inner loops of the bonded terms, in the lanes of one instruction set. Lists of particles are read, and
 * columns written, to a whole register.
 */
struct TermLanes {
    /** The vectors from some particles to the nearest images of others, or with a null `from` their
     * positions. */
    void (*gather)(const OpenMM::Vec3* positions, const Box& box, const int* from, const int* to, int count,
                   double* columns);
    /** Write the columns of a turn, given the particles at each of its places. */
    void (*measure)(const OpenMM::Vec3* positions, const Box& box, const TermLayout::Turn& turn,
                    const std::array<const int*, 4>& particles, int count, double* columns);
    void (*scatter)(const Pushes& pushes, OpenMM::Vec3* forces);
    /** Adds only to the particles of one owner, or with null `owners` to none. Returns how many it left
     * waiting. */
    int (*scatterOwn)(const Pushes& pushes, const int* owners, int owner, OpenMM::Vec3* forces,
                      WaitingPush* waiting);
};

namespace Portable {
extern const TermLanes termLanes;
}
namespace Avx2 {
extern const TermLanes termLanes;
}

} // namespace OpenMMDirac
