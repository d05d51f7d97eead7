#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace OpenMMDirac {

/**
 * The pairs that a force skips. In a polymer nearly all are unbroken runs in the numbering around each
 * particle, which the search tests in lanes. The others are called scattered.
 */
class Exclusions {
public:
    /** The particles from `first` to `last`, around one that excludes all the others among them. */
    struct Run {
        int first, last;

        bool operator==(const Run& b) const { return first == b.first && last == b.last; }
    };

    Exclusions(int numParticles, std::vector<std::pair<int, int>> pairs) : runs(numParticles) {
        for (int p = 0; p < numParticles; p++)
            runs[p] = {p, p};
        for (std::pair<int, int>& pair : pairs)
            pair = {std::min(pair.first, pair.second), std::max(pair.first, pair.second)};
        std::sort(pairs.begin(), pairs.end());
        for (const auto& [p, q] : pairs)
            runs[p].last += q == runs[p].last + 1 ? 1 : 0;
        for (auto pair = pairs.rbegin(); pair != pairs.rend(); ++pair)
            runs[pair->second].first -= pair->first == runs[pair->second].first - 1 ? 1 : 0;
        for (const auto& [p, q] : pairs)
            if (q > runs[p].last || p < runs[q].first)
                scattered.emplace_back(p, q);
        strays.resize(scattered.empty() ? 0 : numParticles);
        for (int k = 0; k < static_cast<int>(scattered.size()); k++) {
            const auto [p, q] = scattered[k];
            Strays& own = strays[p];
            own = {own.bits | bitOf(q), own.bits == 0 ? k : own.begin, k + 1, q};
        }
    }

    int numParticles() const { return static_cast<int>(runs.size()); }
    bool anyAreScattered() const { return !scattered.empty(); }
    /** To be asked only if any are. */
    bool isScattered(int p, int q) const {
        const int lower = std::min(p, q), higher = std::max(p, q);
        const Strays& own = strays[lower];
        return (own.bits & bitOf(higher) & -static_cast<std::uint64_t>(higher <= own.highest)) != 0 &&
               std::binary_search(scattered.begin() + own.begin, scattered.begin() + own.end,
                                  std::pair(lower, higher));
    }
    /** The scattered pairs of which a particle is the lower, in rising order. */
    std::pair<const std::pair<int, int>*, const std::pair<int, int>*> scatteredAbove(int p) const {
        const Strays own = strays.empty() ? Strays{} : strays[p];
        return {scattered.data() + own.begin, scattered.data() + own.end};
    }
    bool operator==(const Exclusions& b) const { return runs == b.runs && scattered == b.scattered; }

    std::vector<Run> runs;

private:
    /** The scattered pairs of which a particle is the lower, with two quick ways to rule a partner out. */
    struct Strays {
        std::uint64_t bits;
        int begin, end, highest;
    };

    static std::uint64_t bitOf(int particle) { return std::uint64_t{1} << (particle % 64U); }

    std::vector<Strays> strays;
    std::vector<std::pair<int, int>> scattered;
};

} // namespace OpenMMDirac
