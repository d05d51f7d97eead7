#pragma once

#include "forces/neighbours/NeighbourLists.h"
#include "forces/pairs/PairCoefficients.h"

namespace OpenMMDirac {

/**
 * One function's view of a neighbour list that it may share: the pairs on which it acts, and where their
 * coefficients are. That is worked out once for each edition of the list.
 */
class PairSelection {
public:
    PairSelection(std::shared_ptr<const PairScope> scope, NeighbourLists& lists);

    /** To be called whenever they or the formula's range have changed. They must last until then. */
    void follow(const PairCoefficients& to, double range);
    /** The positions must be finite, and stay as they are while the pairs are used. */
    PairGeometry update(const OpenMM::Vec3* positions, const Box& box);

    NeighbourList& list() const { return *shared; }
    /** Those of a part of the list. Valid until the thread asks again. */
    ListedPairs among(const Pairs& pairs, int index, int thread);

private:
    struct Part {
        /** Empty if all the list's pairs are kept. */
        std::vector<int> first, second;
        std::vector<int> kinds;
        /** Of a dense list, whose entries are all kept. */
        std::vector<std::uint8_t> masks;
        CoefficientRows rows;
        PackedRows packed;
        int count = 0;
    };
    struct alignas(64) Scratch {
        PairCoefficients::Scratch coefficients;
        Part part;
    };

    bool needsKinds() const;
    /** Whether the list's pairs need more than the types of the slots. */
    bool needsParts() const;
    bool needsRows() const { return !coefficients->isTabulated && !coefficients->formula.readsTraits; }
    void chooseList();
    void selectAll();
    void select(const Pairs& pairs, Part& part, int thread);
    void findKinds(const Pairs& pairs, Part& part) const;
    void computeRows(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const;
    void selectInClusters(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const;
    void pack(const Pairs& pairs, Part& part, PairCoefficients::Scratch& own) const;

    /** With the formula's range for a cutoff. */
    std::shared_ptr<const PairScope> scope;
    NeighbourLists& lists;
    std::shared_ptr<NeighbourList> shared;
    const PairCoefficients* coefficients = nullptr;
    /** What the list and the kinds were chosen for. */
    std::vector<int> types;
    std::vector<char> acts;
    /** Whether any two particles that have slots are known to act on each other. */
    bool membersAllAct = true;

    /** Of the list that the parts belong to. */
    std::int64_t edition = -1;
    /** Doubled. */
    std::vector<int> slotTypes;
    std::vector<Part> parts;
    std::vector<Scratch> scratch;
};

} // namespace OpenMMDirac
