#pragma once

#include "forces/expressions/Program.h"
#include "forces/neighbours/Search.h"

namespace OpenMMDirac {

struct ClusterIndex;
struct GroupIndex;

/** The inner loops of the forces, in the vector lanes of one instruction set. */
struct ForceLanes {
    /** Run a program on the first rows of its columns, and on the rest of the last tile. */
    void (*runInFloats)(const Program& program, Columns<float>& columns, int count);
    void (*runInDoubles)(const Program& program, Columns<double>& columns, int count);
    /** For a range of slots that starts on a whole register. Returns the square of the longest move. */
    double (*place)(const Placement& placement, int first, int last);
    void (*findPairs)(const Search& search, int first, int last, Candidates& scratch, Pairs& pairs);
    void (*findClusters)(const Search& search, const ClusterIndex& index, int first, int last,
                         ClusterMarks& marks, Pairs& pairs);
    void (*findPairsInGroups)(const Search& search, const GroupIndex& groups, int first, int last,
                              Pairs& pairs);
};

/** AVX-512 runs the loops of AVX2. */
const ForceLanes& chooseForceLanes();

// The files *.lanes.cpp define these in a namespace for each instruction set.
#define DIRAC_DECLARE_LANES(Set)                                                                             \
    namespace Set {                                                                                          \
    std::remove_pointer_t<decltype(ForceLanes::runInFloats)> runInFloats;                                    \
    std::remove_pointer_t<decltype(ForceLanes::runInDoubles)> runInDoubles;                                  \
    std::remove_pointer_t<decltype(ForceLanes::place)> place;                                                \
    std::remove_pointer_t<decltype(ForceLanes::findPairs)> findPairs;                                        \
    std::remove_pointer_t<decltype(ForceLanes::findClusters)> findClusters;                                  \
    std::remove_pointer_t<decltype(ForceLanes::findPairsInGroups)> findPairsInGroups;                        \
    inline constexpr ForceLanes forceLanes{runInFloats, runInDoubles, place,                                 \
                                           findPairs,   findClusters, findPairsInGroups};                    \
    }
DIRAC_DECLARE_LANES(Portable)
DIRAC_DECLARE_LANES(Avx2)
#undef DIRAC_DECLARE_LANES

} // namespace OpenMMDirac
