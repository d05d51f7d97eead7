#pragma once

#include "forces/ForceLanes.h"
#include "forces/neighbours/ClusterIndex.h"
#include "forces/neighbours/GroupIndex.h"
#include "forces/neighbours/Layout.h"
#include "threads/Crew.h"

#include <memory>

namespace OpenMMDirac {

/**
 * Holds every pair of a scope, among others that are a little further apart. It is told of no
 * change: it compares the positions and the box with those it was built for, each time it is updated. So no
 * way of moving particles can slip past it.
 */
class NeighbourList {
public:
    /** Only these particles, which are in rising order, get slots. */
    NeighbourList(std::shared_ptr<const PairScope> given, std::vector<int> particles, bool mayPack,
                  Crew& crew);

    bool serves(const PairScope& wanted, const std::vector<int>& particles) const {
        return particles == chosen && (&wanted == scope.get() || wanted == *scope);
    }
    /** The positions must be finite, and stay as they are while the list is used. */
    void update(const OpenMM::Vec3* positions, const Box& box);

    int numSlots() const { return static_cast<int>(members.size()); }
    /** The particle in each slot. Padded to whole registers. */
    const int* particles() const { return padded.data(); }
    /** Of each slot, if differences on torus() are right and precise for all listed pairs; else null. */
    const Points* points() const { return hasPoints ? &slotPoints : nullptr; }
    const Torus& torus() const { return fineTorus; }
    /** Whether the Pairs are of clusters. */
    bool isDense() const { return layout != Layout::Pairs; }
    /** Whether the first slot of each pair holds the lower particle. */
    bool isInOrder() const { return isDense() && layout != Layout::SortedClusters; }
    /** Whether the clusters are too empty to be evaluated whole. The list then has points(). */
    bool wantsPacking() const { return layout == Layout::PackedClusters; }
    /** The positions by slot, axis by axis. Only of a dense list that has no points(). */
    const std::array<Aligned<double>, 3>& coordinates() const { return slotCoordinates; }

    /** The pairs come in parts, which different threads may ask for at once. */
    int numParts() const { return (numSlots() + slotsInPart - 1) / slotsInPart; }
    /** Valid until the thread asks again. */
    const Pairs& part(int index, int thread);
    /** An estimate, for planning. */
    double numPairs() const { return listed; }
    /** The slots and the parts stay the same as long as this does. */
    std::int64_t edition() const { return editions; }
    /** Whether the parts are kept. If not, each is found again whenever it is asked for. */
    bool isStored() const { return !isStreamed; }
    /** Whether they are kept, and there is room to keep some numbers for each pair too. */
    bool hasRoomForData() const;
    /** Let the pairs go, and never store them again: for when memory has run out. */
    void stopStoring();

    /** Whether its users can take packed rows. */
    const bool mayPack;

private:
    struct alignas(64) Scratch {
        Candidates candidates;
        ClusterMarks marks;
        Pairs pairs;
        double furthest = 0;
    };

    /** Returns the largest distance from an anchor. */
    double place(const Torus& on, const Triangle<double>& strain, bool setsAnchors);
    /** Whether every pair within the cutoff is listed. */
    bool isStillValid();
    void adaptSkin();
    void follow(const Box& newBox);
    void adopt(Layout wanted);
    void build();
    void findAllPairs();
    int chooseSlotsInPart() const;
    /** A sixth of the candidates are usually listed, but in a grid of one cell up to six times as many. */
    double densityOfCandidates() const { return grid.starts.size() == 3 ? 6 : 1; }
    bool fitsMemory(double weight) const;
    void pad();
    bool canAlias() const;
    void search(int index, int thread, Pairs& pairs);
    void dropStrangers(Pairs& pairs) const;

    const std::shared_ptr<const PairScope> scope;
    const std::vector<int> chosen;
    const double cutoff;
    double skin;
    const ForceLanes& lanes;
    Crew& crew;
    /** Unless all members pair with each other. */
    std::unique_ptr<GroupIndex> groups;

    const OpenMM::Vec3* positions = nullptr;
    Box box;
    /** One for the forces, in the present box, and one for the search, in the box of its time. */
    Torus fineTorus, coarse;
    bool isBuilt = false, hasPoints = false;
    Layout layout = Layout::Pairs;
    std::vector<int> members, padded;
    Points slotPoints;
    std::array<Aligned<double>, 3> anchors, slotCoordinates;

    CellGrid grid;
    ClusterIndex clusters;
    Triangle<float> metric{};
    float reachSquared = 0;
    bool mayAlias = false;
    /** With thousands of neighbours each, pairs are found again when needed, and take no memory. */
    bool isStreamed = false, lacksMemory = false;
    int slotsInPart = 1;
    std::int64_t editions = 0, age = 0;
    double listed = 0, candidates = 0;
    std::vector<Pairs> parts;
    std::vector<Scratch> scratch;
};

} // namespace OpenMMDirac
