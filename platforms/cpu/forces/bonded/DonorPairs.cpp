#include "forces/bonded/DonorPairs.h"

#include "numbers/InstructionSet.h"

#include <numeric>

namespace OpenMMDirac {
namespace {

/** Enough to share among threads. Without a cutoff, all pairs at once would take too much memory. */
constexpr int pairsInBatch = 8192;

double leastSquareReaching(double distance) {
    double square = distance > 0 ? distance * distance : 0;
    while (square > 0 && std::sqrt(std::nextafter(square, 0.0)) >= distance)
        square = std::nextafter(square, 0.0);
    return square;
}

} // namespace

DonorPairs::DonorPairs(std::vector<int> donors, const std::vector<int>& acceptors,
                       std::vector<Pair> exclusions, double cutoff, bool isPeriodic, Crew& crew)
    : numDonors(static_cast<int>(donors.size())), numAcceptors(static_cast<int>(acceptors.size())),
      cutoff(cutoff), excludedSquare(leastSquareReaching(cutoff)), lanes(DIRAC_UP_TO_AVX2(termLanes)),
      particles(std::move(donors)), sites(numDonors + numAcceptors), exclusions(std::move(exclusions)) {
    particles.insert(particles.end(), acceptors.begin(), acceptors.end());
    std::sort(this->exclusions.begin(), this->exclusions.end());
    if (std::isinf(cutoff) || !(cutoff > 0) || numDonors == 0 || numAcceptors == 0)
        return;
    std::vector<int> all(sites.size());
    std::iota(all.begin(), all.end(), 0);
    const Pairing across{{all.begin(), all.begin() + numDonors}, {all.begin() + numDonors, all.end()}};
    PairScope scope{cutoff, isPeriodic, Exclusions(numDonors + numAcceptors, {}),
                    std::vector<Pairing>{across}};
    list = std::make_unique<NeighbourList>(std::make_shared<PairScope>(std::move(scope)), std::move(all),
                                           false, crew);
}

bool DonorPairs::update(const OpenMM::Vec3* positions, const Box& box) {
    for (std::size_t site = 0; site < sites.size(); site++)
        sites[site] = positions[particles[site]];
    // OpenMM lets a box shrink below two cutoffs here, and goes on with the nearest images.
    if (!list ||
        (box.isPeriodic && !(std::min({box.vectors.xx, box.vectors.yy, box.vectors.zz}) >= 2 * cutoff)))
        return false;
    list->update(sites.data(), box);
    // Too many pairs to be stored are a large share of all.
    if (!list->isStored())
        return false;
    if (list->edition() == edition)
        return true;
    candidates.clear();
    for (int index = 0; index < list->numParts(); index++) {
        const Pairs& pairs = list->part(index, 0);
        for (int k = 0; k < pairs.count; k++) {
            const int a = list->particles()[pairs.first[k]], b = list->particles()[pairs.second[k]];
            const Pair pair(std::min(a, b), std::max(a, b) - numDonors);
            if (!std::binary_search(exclusions.begin(), exclusions.end(), pair))
                candidates.push_back(pair);
        }
    }
    std::sort(candidates.begin(), candidates.end());
    edition = list->edition();
    return true;
}

void DonorPairs::sift(const Box& box, const Pair* pairs, int count) {
    std::array<int, columnLength> from{}, to{};
    for (int k = 0; k < count; k++) {
        from[k] = numDonors + pairs[k].second;
        to[k] = pairs[k].first;
    }
    std::array<std::array<double, columnLength>, 3> d; // NOLINT(*-member-init): the lanes fill it.
    lanes.gather(sites.data(), box, from.data(), to.data(), count, reinterpret_cast<double*>(&d));
    batch.resize(std::max<std::size_t>(batch.size(), numInBatch + count));
    Pair* next = batch.data() + numInBatch;
    for (int k = 0; k < count; k++) {
        *next = pairs[k];
        next += d[0][k] * d[0][k] + d[1][k] * d[1][k] + d[2][k] * d[2][k] < excludedSquare ? 1 : 0;
    }
    numInBatch = static_cast<int>(next - batch.data());
}

void DonorPairs::forBatches(const OpenMM::Vec3* positions, const Box& box,
                            const std::function<void(Pair*, int)>& visit) {
    numInBatch = 0;
    const auto take = [&](const std::vector<Pair>& pairs) {
        for (std::size_t first = 0; first < pairs.size(); first += columnLength) {
            sift(box, &pairs[first],
                 static_cast<int>(std::min<std::size_t>(columnLength, pairs.size() - first)));
            // Where a batch ends decides the order of the sums, so it must not depend on the candidates.
            if (numInBatch >= pairsInBatch) {
                visit(batch.data(), pairsInBatch);
                numInBatch -= pairsInBatch;
                std::copy_n(batch.begin() + pairsInBatch, numInBatch, batch.begin());
            }
        }
    };
    if (update(positions, box)) {
        take(candidates);
    } else {
        std::vector<Pair> row;
        auto excluded = exclusions.begin();
        for (int donor = 0; donor < numDonors; donor++) {
            for (int acceptor = 0; acceptor < numAcceptors; acceptor++)
                if (excluded != exclusions.end() && *excluded == Pair(donor, acceptor))
                    ++excluded;
                else
                    row.emplace_back(donor, acceptor);
            if (row.size() >= columnLength || donor == numDonors - 1) {
                take(row);
                row.clear();
            }
        }
    }
    visit(batch.data(), numInBatch);
}

} // namespace OpenMMDirac
