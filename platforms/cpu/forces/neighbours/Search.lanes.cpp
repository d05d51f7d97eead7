// Compiled once for each instruction set.

#include "forces/ForceLanes.h"
#include "lanes/Floats.h"

namespace OpenMMDirac::DIRAC_LANES {
namespace {

/** The fraction of a turn lands in the low 32 bits of each lane. */
Floats toFixedPoint(Pack turns) {
    return (Floats)((turns - nearestInteger(turns)) + 0x1.8p20);
}

void storePoints(const Vector<Pack>& turns, Point* points, const Vector<std::uint32_t*>& axes) {
    const Floats x = toFixedPoint(turns.x), y = toFixedPoint(turns.y), z = toFixedPoint(turns.z);
#ifdef __AVX2__
    const Floats xy = _mm256_blend_ps(x, _mm256_moveldup_ps(y), 0xAA);
    const Floats even = _mm256_shuffle_ps(xy, z, 0x04), odd = _mm256_shuffle_ps(xy, z, 0xAE);
    put(points, _mm256_castps256_ps128(even));
    put(points + 1, _mm256_castps256_ps128(odd));
    put(points + 2, _mm256_extractf128_ps(even, 1));
    put(points + 3, _mm256_extractf128_ps(odd, 1));
    const auto lowHalves = [](Floats a, Floats b) {
        return (Floats)_mm256_permute4x64_pd((Pack)_mm256_shuffle_ps(a, b, 0x88), 0xD8);
    };
    const Floats xsAndYs = lowHalves(x, y);
    put(axes.x, _mm256_castps256_ps128(xsAndYs));
    put(axes.y, _mm256_extractf128_ps(xsAndYs, 1));
    put(axes.z, _mm256_castps256_ps128(lowHalves(z, z)));
#else
    for (int lane = 0; lane < packWidth; lane++) {
        points[lane] = {((Words)x)[2 * lane], ((Words)y)[2 * lane], ((Words)z)[2 * lane], 0};
        axes.x[lane] = points[lane].x;
        axes.y[lane] = points[lane].y;
        axes.z[lane] = points[lane].z;
    }
#endif
}

/** The particles of a cell and of half its neighbours, copied side by side so that they fill the lanes. */
class Neighbourhood {
public:
    Neighbourhood(const Search& search, Candidates& scratch) : search(search), scratch(scratch) {}

    /** Begins with this slot and the rest of its cell. */
    void gather(int slot) {
        const CellGrid& grid = search.grid;
        const int x = grid.cells[slot].x, y = grid.cells[slot].y, z = grid.cells[slot].z;
        const int nx = grid.sizes[0], ny = grid.sizes[1], nz = grid.sizes[2];
        numRanges = count = 0;
        const int* own = grid.starts.data() + grid.indexOf(0, y, z);
        const int span = nx > 1 ? grid.spans[0] : 0, low = x - span, high = x + span + 1;
        note(slot, own[std::min(high, nx)]);
        if (high > nx)
            note(own[0], own[high - nx]);
        const auto noteRow = [&](int rowY, int rowZ) {
            const int* row = grid.starts.data() + grid.indexOf(0, rowY, rowZ);
            note(row[std::max(low, 0)], row[std::min(high, nx)]);
            if (low < 0)
                note(row[nx + low], row[nx]);
            else if (high > nx)
                note(row[0], row[high - nx]);
        };
        const int above = y + 1 == ny ? 0 : y + 1, behind = z + 1 == nz ? 0 : z + 1;
        if (ny > 1)
            noteRow(above, z);
        if (nz > 1)
            noteRow(y, behind);
        if (ny > 1 && nz > 1) {
            noteRow(above, behind);
            noteRow(y == 0 ? ny - 1 : y - 1, behind);
        }
        copyRanges();
    }

    enum Field : std::uint8_t { X, Y, Z, Particle, Slot, Found, NumFields };
    std::uint32_t* field(Field which) { return scratch.data() + which * stride; }

    int count = 0;

private:
    void note(int first, int last) {
        ranges[numRanges] = {first, last};
        numRanges += last > first ? 1 : 0;
        count += last - first;
    }

    void copyRanges() {
        if (stride < count + 2 * floatWidth) {
            stride = 2 * count + 72;
            scratch.resize(std::max<std::size_t>(scratch.size(), NumFields * stride));
        }
        const std::ptrdiff_t gap = stride;
        const std::uint32_t *x = search.grid.coordinates[0].data(), *y = search.grid.coordinates[1].data();
        const std::uint32_t* z = search.grid.coordinates[2].data();
        const int* particles = search.particles;
        std::uint32_t* next = scratch.data();
        for (int range = 0, total = numRanges; range < total; range++) {
            const auto [first, last] = ranges[range];
            std::uint32_t* to = next;
            for (int slot = first; slot < last; slot += 2 * floatWidth)
#pragma GCC unroll 2
                for (int from = slot; from < slot + 2 * floatWidth; from += floatWidth, to += floatWidth) {
                    put(to + X * gap, load<Words>(x + from));
                    put(to + Y * gap, load<Words>(y + from));
                    put(to + Z * gap, load<Words>(z + from));
                    put(to + Particle * gap, load<Words>(particles + from));
                    put(to + Slot * gap, laneNumbers + from);
                }
            next += last - first;
        }
    }

    const Search& search;
    Candidates& scratch;
    std::ptrdiff_t stride = 0;
    std::array<std::pair<int, int>, 11> ranges;
    int numRanges = 0;
};

template <bool isTilted>
void searchSlots(const Search& search, int slot, int end, Candidates& scratch, Pairs& pairs) {
    const CellGrid& grid = search.grid;
    const Triangle<float> metric = search.metric;
    const float reachSquared = search.reachSquared;
    Neighbourhood around(search, scratch);
    std::size_t count = 0;
    while (slot < end) {
        const CellGrid::Cell cell = grid.cells[slot];
        const int last = std::min(end, grid.starts[grid.indexOf(cell.x, cell.y, cell.z) + 1]);
        around.gather(slot);
        const int numCandidates = around.count;
        const std::uint32_t *xs = around.field(Neighbourhood::X), *ys = around.field(Neighbourhood::Y);
        const std::uint32_t *zs = around.field(Neighbourhood::Z), *slots = around.field(Neighbourhood::Slot);
        const std::uint32_t* particles = around.field(Neighbourhood::Particle);
        std::uint32_t* sets = around.field(Neighbourhood::Found);
        for (int own = 0; slot < last; own++, slot++) {
            if (const std::size_t room = count + numCandidates + widestLanes; pairs.second.size() < room) {
                pairs.first.resize(room + room / 4);
                pairs.second.resize(room + room / 4);
            }
            int *first = pairs.first.data(), *second = pairs.second.data();
            const Words x = Words{} + xs[own], y = Words{} + ys[own], z = Words{} + zs[own];
            // Offset so that one comparison with a sign tests both ends of the run.
            const Exclusions::Run run = search.exclusions.runs[particles[own]];
            const Words base = Words{} + (static_cast<std::uint32_t>(run.first) + 0x80000000U);
            const Ints span = Ints{} + (INT32_MIN + (run.last - run.first));
            // All tests come before all stores, which keeps each chain of dependent operations short.
            int numSets = 0;
            for (std::ptrdiff_t k = own + 1; k < numCandidates; k += 2 * floatWidth, numSets += 2) {
                const auto both = [&](const std::uint32_t* from) {
                    return Abreast<Words, 2>{{load<Words>(from + k), load<Words>(from + k + floatWidth)}};
                };
                const auto along = [&](const std::uint32_t* from, Words own) {
                    return forMembers<2>([](Words steps) { return toFloats(steps); }, both(from) - own);
                };
                auto dx = along(xs, x), dy = along(ys, y), dz = along(zs, z);
                dx = dx * metric.xx;
                if (isTilted) {
                    dx = dx + dy * metric.xy + dz * metric.xz;
                    dy = dy * metric.yy + dz * metric.yz;
                } else {
                    dy = dy * metric.yy;
                }
                dz = dz * metric.zz;
                const auto add = [](Floats d, Floats sum) { return multiplyAdd(d, d, sum); };
                auto excess = forMembers<2>(add, dx, spread(-reachSquared));
                excess = forMembers<2>(add, dy, excess);
                excess = forMembers<2>(add, dz, excess);
                const auto offsets = both(particles) - base;
                sets[numSets] = setOf((Ints)excess.at[0] & ((Ints)offsets.at[0] > span));
                sets[numSets + 1] = setOf((Ints)excess.at[1] & ((Ints)offsets.at[1] > span));
            }
            numSets = (numCandidates - own - 1 + floatWidth - 1) / floatWidth;
            if (numSets > 0)
                sets[numSets - 1] &= (1U << (numCandidates - own - 1 - (numSets - 1) * floatWidth)) - 1;
            const std::size_t before = count;
            for (int k = 0; k < numSets; k++) {
                const Keeper keeper(sets[k], count);
                keeper.write(second, load<Ints>(slots + own + 1 + std::ptrdiff_t{k} * floatWidth));
                count = keeper.end();
            }
            put(first + before, Ints{} + slot);
            for (std::size_t k = before + floatWidth; k < count; k += floatWidth)
                put(first + k, Ints{} + slot);
        }
    }
    pairs.count = static_cast<int>(count);
}

template <bool isTilted>
double placeSlots(const Placement p, int first, int last) {
    const auto times = [](const Triangle<double>& m, const Vector<Pack>& v) {
        return isTilted ? m.times(v) : Vector<Pack>{m.xx * v.x, m.yy * v.y, m.zz * v.z};
    };
    Point* records = p.points.records.data();
    std::uint32_t *xs = p.points.axes[0].data(), *ys = p.points.axes[1].data(), *zs = p.points.axes[2].data();
    Pack furthest{};
    for (int slot = first; slot < last; slot += packWidth) {
        const Vector<Pack> x = Lanes<Pack>::gather(p.positions, p.particles + slot);
        storePoints(times(p.turns, x), records + slot, {xs + slot, ys + slot, zs + slot});
        if (p.setsAnchors) {
            put(p.anchors[0] + slot, x.x);
            put(p.anchors[1] + slot, x.y);
            put(p.anchors[2] + slot, x.z);
        } else {
            const Vector<Pack> anchor{load<Pack>(p.anchors[0] + slot), load<Pack>(p.anchors[1] + slot),
                                      load<Pack>(p.anchors[2] + slot)};
            const Vector<Pack> move = x - times(p.strain, anchor);
            furthest =
                larger(multiplyAdd(move.x, move.x, multiplyAdd(move.y, move.y, move.z * move.z)), furthest);
        }
    }
    double result = 0;
    for (int lane = 0; lane < packWidth; lane++)
        result = std::max(result, furthest[lane]);
    return result;
}

} // namespace

double place(const Placement& placement, int first, int last) {
    return placement.turns.isTilted() || placement.strain.isTilted()
               ? placeSlots<true>(placement, first, last)
               : placeSlots<false>(placement, first, last);
}

void findPairs(const Search& search, int first, int last, Candidates& scratch, Pairs& pairs) {
    if (search.metric.isTilted())
        searchSlots<true>(search, first, last, scratch, pairs);
    else
        searchSlots<false>(search, first, last, scratch, pairs);
}

} // namespace OpenMMDirac::DIRAC_LANES
