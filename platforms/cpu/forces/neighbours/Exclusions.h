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
                scattered.insert(scattered.end(), {{p, q}, {q, p}});
        std::sort(scattered.begin(), scattered.end());
        strays.resize(scattered.empty() ? 0 : numParticles);
        for (int k = 0; k < static_cast<int>(scattered.size()); k++) {
            const auto [p, q] = scattered[k];
            Strays& own = strays[p];
            own = {own.bits | std::uint64_t{1} << (q % 64U), own.bits == 0 ? k : own.begin, k + 1};
        }
    }

    int numParticles() const { return static_cast<int>(runs.size()); }
    bool anyAreScattered() const { return !scattered.empty(); }
    /** To be asked only if any are. */
    bool isScattered(int p, int q) const {
        const Strays& own = strays[p];
        return (own.bits >> (q % 64U) & strays[q].bits >> (p % 64U) & 1U) != 0 &&
               std::binary_search(scattered.begin() + own.begin, scattered.begin() + own.end,
                                  std::pair(p, q));
    }
    /** Call task(q) for a particle itself and all that it excludes, for some of them twice. */
    template <class Task>
    void forEachOf(int p, Task task) const {
        for (auto [q, last] = runs[p]; q <= last; q++)
            task(q);
        const Strays own = strays.empty() ? Strays{} : strays[p];
        std::for_each(scattered.begin() + own.begin, scattered.begin() + own.end,
                      [&](const auto& pair) { task(pair.second); });
    }
    bool operator==(const Exclusions& b) const { return runs == b.runs && scattered == b.scattered; }

    std::vector<Run> runs;

private:
    /** Where a particle's scattered partners are, and a bit for each, by which most others are ruled out. */
    struct Strays {
        std::uint64_t bits;
        int begin, end;
    };

    std::vector<Strays> strays;
    /** Both ways round. */
    std::vector<std::pair<int, int>> scattered;
};

} // namespace OpenMMDirac
