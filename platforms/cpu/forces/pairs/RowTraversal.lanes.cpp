// Gathers the rows of a dense list that hold a pair within the cutoff into blocks. Compiled once for each
// instruction set.

#include "forces/pairs/PairLanes.h"
#include "lanes/Masks.h"

#include <numeric>

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** Those of some lanes whose pairs doubles find within the cutoff. */
[[gnu::noinline]] Ints decideInDoubles(const PairGeometry& geometry, const ListedPairs& pairs,
                                       std::ptrdiff_t entry, int start, Floats squares, Ints counts) {
    for (int lane = 0; lane < floatWidth; lane++)
        if (counts[lane] != 0 && squares[lane] > geometry.certainSquare() &&
            !geometry.isWithinCutoff(
                geometry.separation(pairs.first[entry], pairs.secondAt(entry, start + lane))))
            counts[lane] = 0;
    return counts;
}

/**
 * Fill a block from this entry on, and return the next. Unless it is careful, it returns -1 if floats leave
 * some pair in doubt. `separate(first, second)` gives the vectors from one slot to a register of them, which
 * is named by its first slot, or if it is packed by its first lane.
 */
template <bool isPacked, bool isCareful, class Separate>
std::ptrdiff_t fillWithRows(const PairGeometry& geometry, const ListedPairs pairs, std::ptrdiff_t entry,
                            PairBlock& block, const Separate separate) {
    const float farthest = geometry.farthestSquare(), certain = geometry.certainSquare();
    // No round number, at which an expression might well have a step.
    const Floats harmless =
        spread(std::max(geometry.closestSquare(), 0.618F * (std::isinf(geometry.cutoff) ? 1 : certain)));
    float* squares = block.squares;
    std::ptrdiff_t count = 0;
    Floats lowest = harmless, highest = harmless;
    // The coefficients of packed rows come from memory, in pieces too short for the processor to foresee.
    const float* ahead = isPacked ? &pairs.packed->coefficients[pairs.packed->placeOf(entry)] : nullptr;
    const std::ptrdiff_t stride = isPacked ? pairs.packed->numForForces * columnLength / rowsInBlock / 2 : 0;
    if (isPacked)
        std::iota(block.entries.begin(), block.entries.end(), static_cast<int>(entry));
    // So many entries cannot overfill the block, and the loop over them need not wait for their masks.
    const auto roomUntil = [&] {
        return std::min<std::ptrdiff_t>(pairs.count, entry + (PairBlock::capacity - count) / clusterLength);
    };
    for (std::ptrdiff_t end = roomUntil(); entry < end; end = roomUntil())
        for (; entry < end; entry++) {
            const std::ptrdiff_t first = pairs.first[entry],
                                 second = isPacked ? entry * clusterLength : pairs.second[entry];
            if (isPacked) {
                __builtin_prefetch(ahead);
                __builtin_prefetch(ahead + stride);
                ahead += 2 * stride;
            }
            unsigned mask = 0;
#pragma GCC unroll 2
            for (int lane = 0; lane < clusterLength; lane += floatWidth) {
                const Vector<Floats> d = separate(first, second + lane);
                Floats square = squaredLength(d);
                Ints counts = lanesIn(pairs.masks[entry], lane) & (square <= farthest);
                if (isCareful)
                    counts = decideInDoubles(geometry, *block.listed, entry, lane, square, counts);
                mask |= setOf(counts);
                put(&block.masks[count + lane], counts);
                square = chooseBySign(counts, square, harmless);
                lowest = square < lowest ? square : lowest;
                highest = square > highest ? square : highest;
                put(squares + count + lane, square);
                put(&block.separations[0][count + lane], d.x);
                put(&block.separations[1][count + lane], d.y);
                put(&block.separations[2][count + lane], d.z);
            }
            if (!isPacked)
                block.entries[static_cast<std::size_t>(count) / clusterLength] = static_cast<int>(entry);
            count += isPacked || mask != 0 ? clusterLength : 0;
        }
    block.count = static_cast<int>(count);
    block.hasOddDistances = setOf((lowest < geometry.closestSquare()) | (highest == HUGE_VALF)) != 0;
    return !isCareful && setOf(highest > certain) != 0 ? -1 : entry;
}

void writeKinds(const ListedPairs pairs, PairBlock& block) {
    for (unsigned k = 0, count = block.count; k < count; k += floatWidth) {
        const std::ptrdiff_t entry = block.entryAt(k), lane = k % clusterLength;
        const std::ptrdiff_t first = pairs.first[entry], second = pairs.second[entry] + lane;
        const Ints isReversed = load<Ints>(pairs.particles + second) < pairs.particles[first];
        if (pairs.types == nullptr) {
            put(&block.kinds[k],
                2 * (laneNumbers + static_cast<int>(entry * clusterLength + lane)) - isReversed);
            continue;
        }
        const Ints own = Ints{} + pairs.types[first], other = load<Ints>(pairs.types + second);
        const Ints change = isReversed & (other - own);
        put(&block.kinds[k], (own + change) * pairs.numTypes + other - change - isReversed);
    }
}

template <bool isPacked, class Separate>
void visitRows(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& block,
               const std::function<void()>& visit, Separate separate) {
    block.hasKinds = pairs.particles != nullptr;
    for (std::ptrdiff_t entry = 0; entry < pairs.count;) {
        const std::ptrdiff_t next = fillWithRows<isPacked, false>(geometry, pairs, entry, block, separate);
        entry = next >= 0 ? next : fillWithRows<isPacked, true>(geometry, pairs, entry, block, separate);
        if (block.hasKinds)
            writeKinds(pairs, block);
        if (block.count > 0)
            visit();
    }
}

template <bool isTilted>
auto fromPoints(const PairGeometry& geometry) {
    const auto& axes = geometry.points->axes;
    return [steps = geometry.steps, xs = axes[0].data(), ys = axes[1].data(),
            zs = axes[2].data()](std::ptrdiff_t first, std::ptrdiff_t second) {
        const auto along = [&](const std::uint32_t* axis) {
            return toFloats(load<Words>(axis + second) - axis[first]);
        };
        return toSpace<isTilted>(steps, {along(xs), along(ys), along(zs)});
    };
}

template <bool isTilted>
auto fromRecords(const PairGeometry& geometry, const int* seconds) {
    return [steps = geometry.steps, points = geometry.points->records.data(), seconds](std::ptrdiff_t first,
                                                                                       std::ptrdiff_t lane) {
        const Point& from = points[first];
        const Vector<Words> at = gatherWords([&](int own) { return recordAt(points, seconds[lane + own]); });
        return toSpace<isTilted>(steps,
                                 {toFloats(at.x - from.x), toFloats(at.y - from.y), toFloats(at.z - from.z)});
    };
}

auto fromCoordinates(const PairGeometry& geometry) {
    const auto& axes = *geometry.coordinates;
    return [&box = geometry.box, xs = axes[0].data(), ys = axes[1].data(),
            zs = axes[2].data()](std::ptrdiff_t first, std::ptrdiff_t second) -> Vector<Floats> {
        const auto half = [&](std::ptrdiff_t start) {
            const auto along = [&](const double* axis) { return load<Pack>(axis + start) - axis[first]; };
            return box.nearestImage(Vector<Pack>{along(xs), along(ys), along(zs)},
                                    [](Pack x) { return nearestInteger(x); });
        };
        // A pair this far apart is left to doubles, but zero times its separation must be zero.
        const auto finite = [](Pack low, Pack high) {
            // As integers, with a sign and without, floats of either sign keep the order of their magnitudes.
            const auto x = (Ints)narrow(low, high), most = Ints{} + 0x7E000000;
            const auto below = (Words)(x < most ? x : most), least = Words{} + 0xFE000000U;
            return (Floats)(below < least ? below : least);
        };
        const Vector<Pack> low = half(second), high = half(second + packWidth);
        return {finite(low.x, high.x), finite(low.y, high.y), finite(low.z, high.z)};
    };
}

} // namespace

void traverseClusters(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& block,
                      const std::function<void()>& visit) {
    if (geometry.points == nullptr)
        visitRows<false>(geometry, pairs, block, visit, fromCoordinates(geometry));
    else if (geometry.steps.isTilted())
        visitRows<false>(geometry, pairs, block, visit, fromPoints<true>(geometry));
    else
        visitRows<false>(geometry, pairs, block, visit, fromPoints<false>(geometry));
}

void traversePacked(const PairGeometry& geometry, const ListedPairs& pairs, PairBlock& block,
                    const std::function<void()>& visit) {
    if (geometry.steps.isTilted())
        visitRows<true>(geometry, pairs, block, visit, fromRecords<true>(geometry, pairs.second));
    else
        visitRows<true>(geometry, pairs, block, visit, fromRecords<false>(geometry, pairs.second));
}

} // namespace OpenMMDirac::DIRAC_LANES
