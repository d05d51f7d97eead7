// Gathers the listed pairs that are within the cutoff into blocks. Compiled once for each instruction set.

#include "forces/pairs/PairLanes.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

constexpr std::ptrdiff_t registersInChunk = 32;

template <bool isTilted>
void separateOnTorus(const PairGeometry& geometry, const int* first, const int* second,
                     std::ptrdiff_t numRegisters, Vector<Floats>* to) {
    const Point* points = geometry.points->records.data();
    // Doubled here, in lanes: see recordAt().
    std::uint32_t places[registersInChunk * floatWidth];
    const std::ptrdiff_t length = numRegisters * floatWidth;
    for (std::ptrdiff_t k = 0; k < length; k += floatWidth)
        put(places + k, 2 * load<Words>(second + k));
    const auto& axes = geometry.points->axes;
    const std::uint32_t *xs = axes[0].data(), *ys = axes[1].data(), *zs = axes[2].data();
    const Triangle<float> steps = geometry.steps;
    const auto separate = [&](auto firstPoints) {
        for (std::ptrdiff_t k = 0; k < length; k += floatWidth) {
            const Vector<Words> from = firstPoints(first + k),
                                at =
                                    gatherWords([&](int lane) { return recordAt(points, places[k + lane]); });
            *to++ = toSpace<isTilted>(
                steps, {toFloats(at.x - from.x), toFloats(at.y - from.y), toFloats(at.z - from.z)});
        }
    };
    const auto gathered = [&](const int* slots) {
        return gatherWords([&](int lane) { return points + slots[lane]; });
    };
    // The first slots rise, and unless the pairs are few, those of a register are neighbours.
    if (first[length - 1] - first[0] > length / 3)
        return separate(gathered);
    separate([&](const int* slots) -> Vector<Words> {
        const int lowest = slots[0];
        if (__builtin_expect(slots[floatWidth - 1] - lowest >= floatWidth, 0))
            return gathered(slots);
        const Ints lanes = load<Ints>(slots) - lowest;
        return {pick(load<Words>(xs + lowest), lanes), pick(load<Words>(ys + lowest), lanes),
                pick(load<Words>(zs + lowest), lanes)};
    });
}

void separateInSpace(const PairGeometry& geometry, const int* first, const int* second,
                     std::ptrdiff_t numRegisters, Vector<Floats>* to) {
    const auto half = [&](std::ptrdiff_t start) {
        const auto gather = [&](const int* slots) {
            int particles[packWidth];
            for (int lane = 0; lane < packWidth; lane++)
                particles[lane] = geometry.particles[slots[start + lane]];
            return Lanes<Pack>::gather(geometry.positions, particles);
        };
        return geometry.box.nearestImage(gather(second) - gather(first),
                                         [](Pack x) { return nearestInteger(x); });
    };
    for (std::ptrdiff_t k = 0; k < numRegisters; k++) {
        const Vector<Pack> low = half(k * floatWidth), high = half(k * floatWidth + packWidth);
        to[k] = {narrow(low.x, high.x), narrow(low.y, high.y), narrow(low.z, high.z)};
    }
}

/** Pad a block and find its squares. Returns whether some pair may be beyond the cutoff. */
bool measure(const PairGeometry& geometry, PairBlock& block) {
    const int count = block.count;
    for (auto* indices : {&block.first, &block.second, &block.kinds})
        put(&(*indices)[count], Ints{} + (*indices)[count - 1]);
    for (auto& component : block.separations)
        put(&component[count], spread(component[count - 1]));
    Floats lowest = spread(HUGE_VALF), highest{};
    float* squares = block.squares;
    for (int k = 0; k < count; k += floatWidth) {
        const Floats square =
            squaredLength({load<Floats>(&block.separations[0][k]), load<Floats>(&block.separations[1][k]),
                           load<Floats>(&block.separations[2][k])});
        lowest = square < lowest ? square : lowest;
        highest = square > highest ? square : highest;
        put(squares + k, square);
    }
    block.hasOddDistances = setOf((lowest < geometry.closestSquare()) | (highest == HUGE_VALF)) != 0;
    // Such a pair is left to doubles, but zero times its separation must be zero.
    if (setOf(highest == HUGE_VALF) != 0)
        for (auto& component : block.separations)
            for (int k = 0; k < count + floatWidth; k++)
                component[k] = std::clamp(component[k], -1e38F, 1e38F);
    return setOf(highest > geometry.certainSquare()) != 0;
}

void finishBlock(const PairGeometry& geometry, PairBlock& block, const std::function<void()>& visit) {
    if (measure(geometry, block)) {
        const float certain = geometry.certainSquare();
        for (int k = block.count - 1; k >= 0; k--)
            if (block.squares[k] > certain &&
                !geometry.isWithinCutoff(geometry.separation(block.first[k], block.second[k]))) {
                const auto erase = [&](auto& column) {
                    std::copy(&column[k + 1], &column[block.count], &column[k]);
                };
                std::for_each(block.separations.begin(), block.separations.end(), erase);
                for (auto* indices : {&block.first, &block.second, &block.kinds})
                    erase(*indices);
                block.count--;
            }
        if (block.count == 0)
            return;
        measure(geometry, block);
    }
    visit();
}

template <bool hasKinds>
void visitNearPairs(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& s,
                    const std::function<void()>& visit) {
    const auto separate = geometry.points == nullptr  ? separateInSpace
                          : geometry.steps.isTilted() ? separateOnTorus<true>
                                                      : separateOnTorus<false>;
    const int *first = pairs.first, *second = pairs.second, *kinds = pairs.kinds;
    const float cutoffSquared = geometry.farthestSquare();
    std::ptrdiff_t count = 0;
    const auto keep = [&](const Vector<Floats>& d, unsigned set, std::ptrdiff_t k) {
        const Keeper keeper(set, count);
        keeper.write(s.separations[0].data(), d.x);
        keeper.write(s.separations[1].data(), d.y);
        keeper.write(s.separations[2].data(), d.z);
        keeper.write(s.first.data(), load<Ints>(first + k));
        keeper.write(s.second.data(), load<Ints>(second + k));
        if (hasKinds)
            keeper.write(s.kinds.data(), load<Ints>(kinds + k));
        count = keeper.end();
    };
    // Each stage is a loop of its own. Together they would be too long a chain for the processor to overlap.
    Vector<Floats> measured[registersInChunk];
    unsigned sets[registersInChunk];
    for (std::ptrdiff_t start = 0, total = pairs.count; start < total;
         start += registersInChunk * floatWidth) {
        const std::ptrdiff_t length = std::min(total - start, registersInChunk * floatWidth);
        const std::ptrdiff_t numRegisters = (length + floatWidth - 1) / floatWidth;
        separate(geometry, first + start, second + start, numRegisters, measured);
        for (std::ptrdiff_t k = 0; k < numRegisters; k++)
            sets[k] = setOf(squaredLength(measured[k]) <= cutoffSquared);
        sets[numRegisters - 1] &= (1U << (length - (numRegisters - 1) * floatWidth)) - 1;
        for (std::ptrdiff_t k = 0; k < numRegisters; k++) {
            keep(measured[k], sets[k], start + k * floatWidth);
            if (count > PairBlock::capacity - floatWidth) {
                s.count = static_cast<int>(count);
                finishBlock(geometry, s, visit);
                count = 0;
            }
        }
    }
    s.count = static_cast<int>(count);
    if (count > 0)
        finishBlock(geometry, s, visit);
}

} // namespace

void traversePairs(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& block,
                   const std::function<void()>& visit) {
    block.hasKinds = pairs.kinds != nullptr;
    if (block.hasKinds)
        visitNearPairs<true>(geometry, pairs, block, visit);
    else
        visitNearPairs<false>(geometry, pairs, block, visit);
}

} // namespace OpenMMDirac::DIRAC_LANES
