#include "forces/neighbours/NeighbourList.h"

#include "numbers/Error.h"

namespace OpenMMDirac {
namespace {

/** In cutoffs. A listed pair is then never more than 4 cutoffs apart, or half a period of the fine torus. */
constexpr double thinnestSkin = 0.02, firstSkin = 0.25, thickestSkin = 1.5, finePeriod = 8.1;
/** In nm. Points are then 5e-8 nm apart at worst. Longer cutoffs take their differences in doubles. */
constexpr double longestCutoffOnTorus = 12;
constexpr double mostCandidatesToStore = 12000;
/** A list of about a gigabyte. Beyond it, only particles with few neighbours have them stored. */
constexpr double candidatesOfHugeList = 6e8, mostCandidatesToStoreIfHuge = 400;
/** In nm. The square of its inverse must not underflow. */
constexpr double longestEdge = 1e100;
constexpr double candidatesInPart = 40000;

/** Rough costs in ns, which decide the skin and the use of threads, and no result. */
constexpr double costToPlace = 2, costToSort = 25, costOfCandidate = 0.35, costOfListedPair = 0.8;
constexpr double pairsAsDearAsRow = 3;

/** A bound on the fraction by which it changes any length. */
double distortionOf(const Triangle<double>& m) {
    const double stretch = std::max({std::abs(m.xx - 1), std::abs(m.yy - 1), std::abs(m.zz - 1)});
    return stretch + std::sqrt(m.xy * m.xy + m.xz * m.xz + m.yz * m.yz);
}

/** For a test that few pairs meet. The others keep their order. */
template <class Test>
void dropIf(Pairs& pairs, Test test) {
    int *firsts = pairs.first.data(), *seconds = pairs.second.data();
    char* isReversed = pairs.isReversed.empty() ? nullptr : pairs.isReversed.data();
    int kept = 0;
    for (int k = 0, count = pairs.count; k < count; k++) {
        const int first = firsts[k], second = seconds[k];
        if (test(first, second))
            continue;
        if (isReversed != nullptr)
            isReversed[kept] = isReversed[k];
        firsts[kept] = first;
        seconds[kept++] = second;
    }
    pairs.count = kept;
}

template <class Test>
void dropFromClustersIf(Pairs& pairs, Test test) {
    for (int k = 0; k < pairs.count; k++)
        for (unsigned rest = pairs.masks[k]; rest != 0; rest &= rest - 1)
            if (const int lane = __builtin_ctz(rest); test(pairs.first[k], pairs.second[k] + lane))
                pairs.masks[k] ^= 1U << lane;
}

} // namespace

NeighbourList::NeighbourList(std::shared_ptr<const PairScope> given, std::vector<int> particles, bool mayPack,
                             Crew& crew)
    : mayPack(mayPack), scope(std::move(given)), chosen(std::move(particles)), cutoff(scope->cutoff),
      skin(firstSkin * cutoff), lanes(chooseForceLanes()), crew(crew), members(chosen), scratch(crew.size()) {
    const std::optional<std::vector<Pairing>>& pairings = scope->pairings;
    const auto joinsAllMembers = [&](const Pairing& only) {
        return only.isAmongOnes() &&
               std::includes(only.ones.begin(), only.ones.end(), members.begin(), members.end());
    };
    if (pairings && !(pairings->size() == 1 && joinsAllMembers(pairings->front())))
        groups = std::make_unique<GroupIndex>(*pairings, members, scope->numParticles());
}

void NeighbourList::pad() {
    padded.assign(members.begin(), members.end());
    padded.resize(members.size() + 2 * widestLanes, members.back());
    slotPoints.resize(padded.size());
    for (Aligned<double>& axis : anchors)
        axis.resize(padded.size());
}

double NeighbourList::place(const Torus& on, const Triangle<double>& strain, bool setsAnchors) {
    const Placement placement{
        positions, padded.data(), slotPoints, {anchors[0].data(), anchors[1].data(), anchors[2].data()},
        on.turns,  strain,        setsAnchors};
    for (Scratch& own : scratch)
        own.furthest = 0;
    crew.forRanges(numSlots(), costToPlace, [&](int first, int last, int thread) {
        scratch[thread].furthest = std::max(scratch[thread].furthest, lanes.place(placement, first, last));
    });
    double furthest = 0;
    for (const Scratch& own : scratch)
        furthest = std::max(furthest, own.furthest);
    return std::sqrt(furthest);
}

void NeighbourList::update(const OpenMM::Vec3* newPositions, const Box& newBox) {
    positions = newPositions;
    if (members.empty())
        return;
    follow(newBox);
    if (const Layout wanted =
            groups ? Layout::Pairs : chooseLayout(chosen, positions, box, cutoff, mayPack && hasPoints);
        wanted != layout)
        adopt(wanted);
    if (!isBuilt || !isStillValid())
        build();
    for (int axis = 0; axis < 3 && isDense() && !hasPoints; axis++) {
        slotCoordinates[axis].resize(padded.size());
        for (std::size_t slot = 0; slot < padded.size(); slot++)
            slotCoordinates[axis][slot] = positions[padded[slot]][axis];
    }
}

void NeighbourList::adopt(Layout wanted) {
    isBuilt = false;
    members = chosen;
    parts.clear();
    for (Scratch& own : scratch)
        own.pairs = {};
    if (layout == Layout::SortedClusters)
        skin = firstSkin * cutoff;
    layout = wanted;
    if (layout == Layout::SortedClusters)
        skin = 0;
}

void NeighbourList::follow(const Box& newBox) {
    if (!isBuilt || !(newBox.vectors == box.vectors)) {
        const Triangle<double>& edges = newBox.vectors;
        if (!(edges.xx + edges.yy + edges.zz < longestEdge))
            fail("The periodic box must be finite, but its edges are ", edges.xx, ", ", edges.yy, " and ",
                 edges.zz, " nm");
        box = newBox;
        fineTorus = Torus(box, finePeriod * std::min(cutoff, longestCutoffOnTorus));
        // In a narrow and tilted box, the nearest image need not be the one within half of each period.
        hasPoints =
            cutoff <= longestCutoffOnTorus &&
            (!box.vectors.isTilted() || (narrowestWidth(box.vectors) >= 2 * cutoff && fineTorus.skew() < 3));
    }
}

bool NeighbourList::isStillValid() {
    if (std::isinf(cutoff))
        return true;
    // A pair that is not listed was beyond the reach. The box has shortened that by at most its
    // distortion, and each of the two has come nearer by at most its own move.
    const Triangle<double> strain =
        box.vectors == coarse.box.vectors ? identityTriangle : box.vectors.after(coarse.box.inverse);
    const double furthest = place(fineTorus, strain, false);
    if (layout == Layout::SortedClusters)
        return furthest == 0 && box.vectors == coarse.box.vectors;
    age++;
    if (2 * furthest + distortionOf(strain) * (cutoff + skin) < skin)
        return true;
    adaptSkin();
    return false;
}

/** Step the skin towards where a thicker one would cost as much in each pass as it saves in builds. */
void NeighbourList::adaptSkin() {
    const auto passes = static_cast<double>(age);
    const double growth = 3 * skin / (cutoff + skin);
    const double searching = costOfCandidate * candidates;
    const double building = searching + costToSort * numSlots();
    const double dearer = growth * (costOfListedPair * listed + searching / passes),
                 cheaper = building / passes;
    const double factor = std::clamp(std::pow(cheaper / (dearer + 1), 0.2), 0.85, 1.15);
    skin = std::clamp(skin * factor, thinnestSkin * cutoff, thickestSkin * cutoff);
}

/** Whether two particles can be side by side on the torus and not in space. */
bool NeighbourList::canAlias() const {
    if (box.isPeriodic && coarse.periods == box.vectors)
        return false;
    OpenMM::Vec3 low = positions[members[0]], high = low;
    for (const int particle : members)
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = std::min(low[axis], positions[particle][axis]);
            high[axis] = std::max(high[axis], positions[particle][axis]);
        }
    return !(std::sqrt((high - low).dot(high - low)) + 2 * (cutoff + skin) < narrowestWidth(coarse.periods));
}

void NeighbourList::build() {
    isBuilt = false;
    // Wide enough for a straight chain, yet with a margin for rounding that is a small part of the reach.
    const double reach = cutoff + skin, reaches = std::clamp(4.0 * numSlots(), 1024.0, 0x1p18);
    coarse = Torus(box, std::isinf(cutoff) ? 1 : reach * reaches);
    const double searched = reach * (1 + coarse.skew() * (2e-6 + 0x1p-28 * reaches));
    metric = coarse.steps;
    reachSquared = static_cast<float>(searched * searched);
    if (coarse.periods.isTilted() && narrowestWidth(coarse.periods) < 2 * searched) {
        // The nearest image is hard to find here. But each is at least as far as any one pair of faces says.
        const Vector<double> widths = (0x1p-32 / std::sqrt(3.0)) * widthsOf(coarse.periods);
        metric = identityTriangle.scaled<float>(widths.x, widths.y, widths.z);
    }
    if (!(searched < 1e15)) {
        metric = {};
        reachSquared = 1;
    }
    mayAlias = !std::isinf(cutoff) && canAlias();

    if (layout == Layout::SortedClusters)
        members = sortIntoClusters(chosen, positions, box);
    pad();
    place(coarse, identityTriangle, true);
    if (isDense())
        clusters.arrange(grid, coarse, searched, slotPoints, members, scope->numParticles());
    else
        grid.sort(coarse, searched, slotPoints.records.data(), members);
    pad();
    place(fineTorus, identityTriangle, true);
    if (groups)
        groups->arrange(grid, members);
    editions++;
    findAllPairs();
    age = 0;
    isBuilt = true;
}

/** A dense list's sums are rounded part by part, so its parts must not depend on the threads or the past. */
int NeighbourList::chooseSlotsInPart() const {
    if (isDense())
        return slotsInDensePart * (wantsPacking() ? std::clamp(numSlots() / 512, 4, 16) : 1);
    const double ownShare = numSlots() / (crew.size() == 1 ? 1 : 4.0 * crew.size());
    return static_cast<int>(std::min(candidatesInPart / (candidates / numSlots() + 20), ownShare)) + 8;
}

void NeighbourList::findAllPairs() {
    candidates = std::min(grid.meanCandidates * numSlots(), groups ? groups->numPairs : HUGE_VAL);
    isStreamed = lacksMemory || !fitsMemory(isDense() ? 1 : densityOfCandidates());
    slotsInPart = chooseSlotsInPart();
    try {
        parts.resize(isStreamed ? 0 : numParts());
        crew.forEach(static_cast<int>(parts.size()),
                     costOfCandidate * candidates + costToSort * numSlots() / 2,
                     [&](int index, int thread) { search(index, thread, parts[index]); });
    } catch (const std::bad_alloc&) {
        stopStoring();
    }
    listed = isStreamed ? candidates : 0;
    for (const Pairs& pairs : parts)
        listed += (isDense() ? pairsAsDearAsRow : 1) * pairs.count;
}

bool NeighbourList::hasRoomForData() const {
    return !isStreamed && fitsMemory(densityOfCandidates());
}

bool NeighbourList::fitsMemory(double weight) const {
    const double each = weight * candidates / std::max(numSlots(), 1);
    return each <= mostCandidatesToStore &&
           (weight * candidates <= candidatesOfHugeList || each <= mostCandidatesToStoreIfHuge);
}

void NeighbourList::stopStoring() {
    parts.clear();
    isStreamed = lacksMemory = true;
    editions++;
}

const Pairs& NeighbourList::part(int index, int thread) {
    if (!isStreamed)
        return parts[index];
    search(index, thread, scratch[thread].pairs);
    return scratch[thread].pairs;
}

void NeighbourList::search(int index, int thread, Pairs& pairs) {
    const int first = index * slotsInPart, last = std::min(first + slotsInPart, numSlots());
    const Search query{grid, padded.data(), scope->exclusions, metric, reachSquared};
    if (groups)
        lanes.findPairsInGroups(query, *groups, first, last, pairs);
    else if (isDense())
        lanes.findClusters(query, clusters, first, last, scratch[thread].marks, pairs);
    else
        lanes.findPairs(query, first, last, scratch[thread].candidates, pairs);
    dropStrangers(pairs);
    std::fill_n(pairs.first.begin() + pairs.count, widestLanes, last - 1);
    std::fill_n(pairs.second.begin() + pairs.count, widestLanes, 0);
}

/** Drops the exclusions that the search cannot see, and the pairs that were neighbours only on its torus. */
void NeighbourList::dropStrangers(Pairs& pairs) const {
    const auto anchor = [&](int slot) {
        return Vector<double>{anchors[0][slot], anchors[1][slot], anchors[2][slot]};
    };
    const int* particles = members.data();
    const Exclusions& exclusions = scope->exclusions;
    const auto isAlias = [&](int first, int second) {
        return !coarse.isFaithfulTo(anchor(second) - anchor(first));
    };
    if (mayAlias)
        isDense() ? dropFromClustersIf(pairs, isAlias) : dropIf(pairs, isAlias);
    if (exclusions.anyAreScattered() && !isDense())
        dropIf(pairs, [&](int first, int second) {
            return exclusions.isScattered(particles[first], particles[second]);
        });
}

} // namespace OpenMMDirac
