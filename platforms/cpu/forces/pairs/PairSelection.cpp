#include "forces/pairs/PairSelection.h"

namespace OpenMMDirac {
namespace {

/** Call task(k, isReversed, type of particle 1, type of particle 2) for a range of pairs, with types doubled.
 */
template <class Task>
void forTypesOf(const Pairs& pairs, int begin, int end, const int* particles, const int* types, Task task) {
    const int *firsts = pairs.first.data(), *seconds = pairs.second.data();
    const auto loop = [&](auto isReversed) {
        for (int k = begin; k < end; k++) {
            const int first = firsts[k], second = seconds[k], a = types[first], b = types[second];
            const int reversed = isReversed(k, first, second), change = -reversed & (b - a);
            task(k, reversed, a + change, b - change);
        }
    };
    if (const char* given = pairs.isReversed.data(); !pairs.isReversed.empty())
        loop([given](int k, int /*first*/, int /*second*/) { return given[k] != 0; });
    else
        loop([particles](int /*k*/, int first, int second) { return particles[first] > particles[second]; });
}

/** The arrays only grow, and by more than is needed, so that they soon stop. */
void makeRoom(std::vector<int>& array, std::size_t count) {
    if (array.size() < count + widestLanes)
        array = std::vector<int>(count + count / 16 + widestLanes);
}

} // namespace

PairSelection::PairSelection(std::shared_ptr<const PairScope> scope, NeighbourLists& lists)
    : scope(std::move(scope)), lists(lists), scratch(lists.crew.size()) {}

bool PairSelection::needsKinds() const {
    return coefficients->formula.numCoefficients > 0 || coefficients->formula.isSided();
}

bool PairSelection::needsParts() const {
    return shared->wantsPacking() || (needsKinds() && (!shared->isDense() || !membersAllAct));
}

void PairSelection::follow(const PairCoefficients& to, double range) {
    coefficients = &to;
    if (range != scope->cutoff) {
        auto narrowed = std::make_shared<PairScope>(*scope);
        narrowed->cutoff = range;
        scope = std::move(narrowed);
        acts.clear();
    }
    for (Scratch& own : scratch)
        own.coefficients.vanishes.clear();
    if (to.isTabulated && shared && to.acts == acts && to.types.ofParticle == types &&
        slotTypes.empty() != needsKinds() && shared->mayPack != to.formula.isSided()) {
        // Packed rows hold copies of the coefficients.
        if (shared->wantsPacking())
            edition = -1;
        return;
    }
    edition = -1;
    acts.clear();
    chooseList();
    types = to.types.ofParticle;
    acts = to.acts;
}

/** Particles that act on nothing get no slot. */
void PairSelection::chooseList() {
    const std::vector<char>& kindActs = coefficients->acts;
    const std::size_t numTypes = coefficients->types.size();
    const std::vector<bool> takesPart = coefficients->findActiveTypes();
    membersAllAct = !needsRows();
    for (std::size_t kind = 0; kind < kindActs.size(); kind++)
        if (kindActs[kind] == 0 && takesPart[kind / numTypes] && takesPart[kind % numTypes])
            membersAllAct = false;
    const std::vector<double> partners = scope->countPartners();
    std::vector<int> members;
    for (int particle = 0; particle < scope->numParticles(); particle++)
        if (takesPart[coefficients->types.ofParticle[particle]] && partners[particle] > 0)
            members.push_back(particle);
    // Numbers that belong to the slots are cheap to read and write only by whole clusters.
    shared = lists.find(scope, std::move(members), !coefficients->formula.isSided());
}

PairGeometry PairSelection::update(const OpenMM::Vec3* positions, const Box& box) {
    shared->update(positions, box);
    if (edition != shared->edition()) {
        try {
            selectAll();
        } catch (const std::bad_alloc&) {
            shared->stopStoring();
            selectAll();
        }
        edition = shared->edition();
    }
    return {shared->points(),    shared->torus().steps,  positions,
            shared->particles(), &shared->coordinates(), box,
            scope->cutoff};
}

void PairSelection::selectAll() {
    parts.resize(needsParts() && shared->hasRoomForData() ? shared->numParts() : 0);
    slotTypes.assign(needsKinds() && shared->numSlots() > 0 ? shared->numSlots() + clusterLength : 0, 0);
    const bool readsTypes = !coefficients->formula.readsTraits || shared->wantsPacking();
    for (std::size_t slot = 0; slot < slotTypes.size() && readsTypes; slot++)
        slotTypes[slot] = 2 * types[shared->particles()[slot]];
    lists.crew.forEach(
        static_cast<int>(parts.size()), (needsRows() ? 6 : 1) * shared->numPairs(),
        [&](int index, int thread) { select(shared->part(index, thread), parts[index], thread); });
}

ListedPairs PairSelection::among(const Pairs& pairs, int index, int thread) {
    ListedPairs listed{pairs.first.data(), pairs.second.data(), nullptr, pairs.count,
                       coefficients->table.table()};
    if (shared->isDense()) {
        listed.isDense = true;
        listed.masks = pairs.masks.data();
        listed.types = needsRows() ? nullptr : slotTypes.data();
        listed.numTypes = coefficients->types.size();
        listed.particles = needsKinds() && !shared->isInOrder() ? shared->particles() : nullptr;
    }
    if (!needsParts())
        return listed;
    Part& own = parts.empty() ? scratch[thread].part : parts[index];
    if (parts.empty())
        select(pairs, own, thread);
    if (const PackedRows& packed = own.packed; shared->wantsPacking()) {
        listed.packed = &packed;
        listed.first = packed.first.data();
        listed.second = packed.second.data();
        listed.masks = packed.masks.data();
        listed.count = packed.count;
        listed.table.hasNaN = packed.hasNaN;
        return listed;
    }
    if (needsRows())
        listed.table = own.rows.table();
    if (shared->isDense()) {
        listed.masks = own.masks.data();
        return listed;
    }
    listed.kinds = own.kinds.data();
    if (own.count < pairs.count) {
        listed.first = own.first.data();
        listed.second = own.second.data();
        listed.count = own.count;
    }
    return listed;
}

void PairSelection::select(const Pairs& pairs, Part& part, int thread) {
    if (shared->wantsPacking())
        return pack(pairs, part, scratch[thread].coefficients);
    if (shared->isDense())
        return selectInClusters(pairs, part, scratch[thread].coefficients);
    makeRoom(part.kinds, pairs.count);
    if (needsRows())
        computeRows(pairs, part, scratch[thread].coefficients);
    else
        findKinds(pairs, part);
    if (part.count < pairs.count) {
        std::fill_n(part.first.begin() + part.count, widestLanes, pairs.first[pairs.count]);
        std::fill_n(part.second.begin() + part.count, widestLanes, 0);
    }
}

void PairSelection::findKinds(const Pairs& pairs, Part& part) const {
    int* kinds = part.kinds.data();
    const int numTypes = coefficients->types.size(), count = part.count = pairs.count;
    forTypesOf(pairs, 0, count, shared->particles(), slotTypes.data(),
               [=](int k, int reversed, int one, int two) { kinds[k] = one * numTypes + two + reversed; });
    if (membersAllAct)
        return;
    makeRoom(part.first, count);
    makeRoom(part.second, count);
    const int *firsts = pairs.first.data(), *seconds = pairs.second.data();
    int *keptFirsts = part.first.data(), *keptSeconds = part.second.data();
    const char* kindActs = acts.data();
    int kept = 0;
    for (int k = 0; k < count; k++) {
        const int kind = kinds[k];
        keptFirsts[kept] = firsts[k];
        keptSeconds[kept] = seconds[k];
        kinds[kept] = kind;
        kept += kindActs[kind >> 1];
    }
    part.count = kept;
}

void PairSelection::computeRows(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const {
    CoefficientRows& rows = part.rows;
    rows.reset(static_cast<int>(part.kinds.size()), coefficients->formula.numCoefficients);
    int* kinds = part.kinds.data();
    int kept = 0;
    for (int begin = 0; begin < pairs.count; begin += columnLength) {
        const int count = std::min(columnLength, pairs.count - begin), firstRow = kept;
        forTypesOf(pairs, begin, begin + count, shared->particles(), slotTypes.data(),
                   [&own, kinds, begin, firstRow](int k, int reversed, int one, int two) {
                       kinds[k] = 2 * (firstRow + k - begin) + reversed;
                       own.ones[k - begin] = one >> 1;
                       own.twos[k - begin] = two >> 1;
                   });
        coefficients->writeRows(own, count, rows, firstRow);
        if (kept == begin) {
            if (std::count(own.acts.begin(), own.acts.begin() + count, 0) == 0) {
                kept += count;
                continue;
            }
            makeRoom(part.first, pairs.count);
            makeRoom(part.second, pairs.count);
            std::copy_n(pairs.first.begin(), kept, part.first.begin());
            std::copy_n(pairs.second.begin(), kept, part.second.begin());
        }
        for (std::ptrdiff_t plane = 0; plane < rows.numPlanes; plane++) {
            FourCoefficients *from = &rows.fours[plane * rows.stride + firstRow], *to = from;
            for (int k = 0; k < count; to += own.acts[k++])
                *to = from[k];
        }
        for (int k = 0; k < count; kept += own.acts[k++]) {
            part.first[kept] = pairs.first[begin + k];
            part.second[kept] = pairs.second[begin + k];
            kinds[kept] = 2 * kept + (kinds[begin + k] & 1);
        }
    }
    part.count = kept;
}

void PairSelection::selectInClusters(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const {
    part.masks.resize(pairs.count);
    const int numRows = pairs.count * clusterLength, numTypes = coefficients->types.size();
    if (needsRows())
        part.rows.reset(numRows, coefficients->formula.numCoefficients);
    const int* particles = shared->particles();
    for (int begin = 0; begin < numRows; begin += columnLength) {
        const int count = std::min(columnLength, numRows - begin);
        for (int row = 0; row < count; row += clusterLength) {
            const int entry = (begin + row) / clusterLength, first = pairs.first[entry],
                      cluster = pairs.second[entry];
            const int a = slotTypes[first] >> 1, particle = particles[first];
            for (int lane = 0; lane < clusterLength; lane++) {
                const int b = slotTypes[cluster + lane] >> 1,
                          change = particle > particles[cluster + lane] ? b - a : 0;
                own.ones[row + lane] = a + change;
                own.twos[row + lane] = b - change;
            }
        }
        if (needsRows())
            coefficients->writeRows(own, count, part.rows, begin);
        else
            for (int k = 0; k < count; k++)
                own.acts[k] = acts[own.ones[k] * numTypes + own.twos[k]];
        for (int row = 0, entry = begin / clusterLength; row < count; row += clusterLength, entry++)
            part.masks[entry] = own.actingLanes(row) & pairs.masks[entry];
    }
}

void PairSelection::pack(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const {
    const bool sifts = coefficients->isTabulated && needsKinds() && !membersAllAct;
    if (sifts)
        selectInClusters(pairs, part, own);
    choosePairLanes().pack(pairs, (sifts ? part.masks : pairs.masks).data(), part.packed);
    coefficients->writePacked(own, slotTypes.data(), part.packed);
}

} // namespace OpenMMDirac
