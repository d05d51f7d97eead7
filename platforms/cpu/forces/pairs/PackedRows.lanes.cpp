// Closes the gaps in the rows of a dense list. Compiled once for each instruction set.

#include "forces/pairs/PairLanes.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {

void packRows(const Pairs& pairs, const std::uint8_t* masks, PackedRows& packed) {
    const int *firsts = pairs.first.data(), *clusters = pairs.second.data();
    const std::ptrdiff_t total = pairs.count;
    std::ptrdiff_t room = total == 0 ? 0 : clusterLength * (firsts[total - 1] - firsts[0] + 1);
    for (std::ptrdiff_t entry = 0; entry < total; entry++)
        room += __builtin_popcount(masks[entry]);
    if (room += 2L * clusterLength; static_cast<std::ptrdiff_t>(packed.second.size()) < room) {
        packed.first.resize((room + room / 16) / clusterLength);
        packed.masks.resize((room + room / 16) / clusterLength);
        packed.second.resize(room + room / 16);
    }
    int *seconds = packed.second.data(), *rowFirsts = packed.first.data();
    std::uint8_t* rowMasks = packed.masks.data();
    std::ptrdiff_t row = 0;
    for (std::ptrdiff_t entry = 0; entry < total;) {
        const int first = firsts[entry];
        std::ptrdiff_t count = row * clusterLength;
        for (; entry < total && firsts[entry] == first; entry++)
#pragma GCC unroll 2
            for (int lane = 0; lane < clusterLength; lane += floatWidth) {
                const Keeper keeper(masks[entry] >> lane & ((1U << floatWidth) - 1), count);
                keeper.write(seconds, 2 * (laneNumbers + lane + clusters[entry]));
                count = keeper.end();
            }
        // Zeros will be added to these. Were they one slot, each addition would wait for the last.
        for (int lane = 0; lane < clusterLength; lane += floatWidth)
            put(seconds + count + lane, 2 * (laneNumbers + lane));
        for (std::ptrdiff_t rest = count - row * clusterLength; rest > 0; rest -= clusterLength, row++) {
            rowFirsts[row] = first;
            rowMasks[row] = (1U << std::min<std::ptrdiff_t>(rest, clusterLength)) - 1;
        }
    }
    packed.count = static_cast<int>(row);
}

} // namespace OpenMMDirac::DIRAC_LANES
