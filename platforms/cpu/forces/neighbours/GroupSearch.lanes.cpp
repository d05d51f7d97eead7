// The search for interaction groups, which takes one slot at a time. Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "forces/neighbours/GroupIndex.h"
#include "forces/neighbours/Surroundings.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Which of the register of targets at this place are a slot's neighbours. */
Ints areNeighbours(const Search& search, int slot, const GroupIndex& groups, std::ptrdiff_t place) {
    const auto along = [&](int axis) {
        return toFloats(load<Words>(&groups.coordinates[axis][place]) - search.grid.coordinates[axis][slot]);
    };
    const Floats square = squaredLength(toSpace<true>(search.metric, {along(0), along(1), along(2)}));
    const Exclusions::Run run = search.exclusions.runs[search.particles[slot]];
    const Ints other = load<Ints>(groups.particles.data() + place);
    return (square < search.reachSquared) & ((other < run.first) | (other > run.last));
}

/** Append the pairs of a slot with those targets, between two places in their arrays, that are in reach. */
void testTargets(const Search& search, const GroupIndex& groups, int slot, std::ptrdiff_t begin,
                 std::ptrdiff_t end, Pairs& pairs) {
    if (const std::size_t room = pairs.count + (end - begin) + 2L * widestLanes; pairs.second.size() < room) {
        pairs.first.resize(room + room / 4);
        pairs.second.resize(room + room / 4);
    }
    std::ptrdiff_t count = pairs.count;
    for (std::ptrdiff_t k = begin; k < end; k += floatWidth) {
        const Keeper keeper(
            setOf(areNeighbours(search, slot, groups, k) & (laneNumbers < static_cast<int>(end - k))), count);
        put(pairs.first.data() + count, Ints{} + slot);
        keeper.write(pairs.second.data(), load<Ints>(&groups.slots[k]));
        count = keeper.end();
    }
    pairs.count = static_cast<int>(count);
}

} // namespace

void findPairsInGroups(const Search& search, const GroupIndex& groups, int first, int last, Pairs& pairs) {
    using Side = GroupIndex::Side;
    Surroundings around;
    pairs.count = 0;
    pairs.isReversed.clear();
    for (int slot = first; slot < last; slot++) {
        const int particle = search.particles[slot];
        for (std::ptrdiff_t k = groups.seeks.starts[particle]; k < groups.seeks.starts[particle + 1]; k++) {
            const GroupIndex::Target& target = groups.targets[groups.seeks.targets[k]];
            const int lowest = target.side == Side::LowerIsOne ? slot + 1 : 0, before = pairs.count;
            // A few hundred are tested sooner than the cells are looked up.
            if (target.end - target.begin <= (target.ranks.empty() ? 256 : 64)) {
                testTargets(search, groups, slot, groups.lowerBound(target, lowest), target.end, pairs);
            } else {
                around.centreOn(search.grid, search.grid.starts, search.grid.cells[slot]);
                for (int range = 0; range < around.count; range++)
                    if (const auto [from, to] = around.ranges[range]; to > lowest)
                        testTargets(search, groups, slot, groups.lowerBound(target, std::max(from, lowest)),
                                    groups.lowerBound(target, to), pairs);
            }
            pairs.isReversed.resize(pairs.count, target.side == Side::TargetIsOne ? 1 : 0);
            for (int pair = before; pair < pairs.count && target.side == Side::LowerIsOne; pair++)
                pairs.isReversed[pair] = particle > search.particles[pairs.second[pair]] ? 1 : 0;
        }
    }
    pairs.first.resize(std::max<std::size_t>(pairs.first.size(), widestLanes));
    pairs.second.resize(pairs.first.size());
}

} // namespace OpenMMDirac::DIRAC_LANES
