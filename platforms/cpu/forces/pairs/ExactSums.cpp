#include "forces/pairs/ExactSums.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace OpenMMDirac {
namespace {

double doubleWithBits(std::uint64_t bits) {
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

double signedValue(std::uint64_t units) {
    return static_cast<double>(static_cast<std::int64_t>(units));
}

} // namespace

Bands::Bands(double mostTerms) {
    // The usual band is from 1e-6 to 4,000 for a few thousand particles, and 1e-4 to 2,000 for a million.
    const int width = std::clamp(43 - std::ilogb(std::max(mostTerms, 1.0)), 8, 32);
    const int bottom = std::min(12, width / 2 - 1) - width;
    highest = std::ldexp(lowest, width);
    for (int band = 0; band < wild; band++)
        scales[band] = std::ldexp(double{lowest}, -bottom - width * (band - usual));
    for (int exponent = 0; exponent < 2048; exponent++) {
        const int band = std::max(0, exponent - 1023 - bottom + usual * width) / width;
        byExponent[exponent] = exponent == 2047 ? wild : std::min(band, wild);
    }
}

int SlotShare::bandOf(const Vector<double>& force) const {
    const double largest = std::max({std::abs(force.x), std::abs(force.y), std::abs(force.z)});
    return std::isfinite(force.x + force.y + force.z) ? bands.of(largest) : Bands::wild;
}

void SlotShare::add(int slot, const Vector<double>& force) {
    const int band = bandOf(force);
    std::uint64_t* sum = strayPlace(band, slot);
    for (int axis = 0; axis < 3; axis++)
        addTo(sum[axis], force[axis], band);
}

void SlotShare::add(int first, int second, const Vector<double>& force) {
    const int band = bandOf(force);
    if (band == Bands::wild) {
        add(first, force);
        return add(second, -1.0 * force);
    }
    const std::array units{bands.unitsOf(force.x, band), bands.unitsOf(force.y, band),
                           bands.unitsOf(force.z, band)};
    std::uint64_t *one = strayPlace(band, first), *other = strayPlace(band, second);
#pragma GCC unroll 3
    for (int axis = 0; axis < 3; axis++) {
        one[axis] += units[axis];
        other[axis] -= units[axis];
    }
}

std::uint64_t SlotShare::addWild(std::uint64_t sum, double term) {
    return Bands::bitsOf(doubleWithBits(sum) + term);
}

void SlotShare::makeRoom(int band) {
    sums[band].resize(static_cast<std::size_t>(width) * (numSlots + clusterLength));
    opened |= std::uint64_t{1} << band;
}

void SlotShare::expectStrays() {
    usual();
    strayBands.resize(numSlots);
    hasStrays = true;
}

SlotSums::SlotSums(Kind kind, const Bands& bands, Crew& crew)
    : crew(crew), shares(crew.size(), SlotShare(bands, kind)) {}

void SlotSums::begin(int numSlots) {
    for (SlotShare& share : shares) {
        if (isLittered) {
            share.sums = {};
            share.floats.clear();
            share.strayBands.clear();
        }
        share.numSlots = numSlots;
        share.opened = 0;
        share.hasStrays = false;
    }
    isLittered = true;
}

void SlotSums::takeStrays(int slot, double* to) {
    const int width = shares[0].width;
    std::uint64_t used = 0;
    for (SlotShare& share : shares)
        used |= share.hasStrays ? std::exchange(share.strayBands[slot], 0) : 0;
    for (used &= ~(std::uint64_t{1} << Bands::usual); used != 0; used &= used - 1) {
        const int band = __builtin_ctzll(used);
        for (int k = 0; k < std::min(width, 3); k++) {
            std::uint64_t total = 0;
            for (SlotShare& share : shares)
                if ((share.opened >> band & 1U) != 0) {
                    const std::uint64_t own =
                        std::exchange(share.sums[band][std::size_t(width) * slot + k], 0);
                    total =
                        band == Bands::wild ? SlotShare::addWild(total, doubleWithBits(own)) : total + own;
                }
            to[k] += band == Bands::wild ? doubleWithBits(total)
                                         : signedValue(total) / shares[0].bands.scales[band];
        }
    }
}

template <int width, class Value>
void SlotSums::collectInto(const int* particles, Value* to) {
    std::vector<std::uint64_t*> usual;
    std::vector<const std::uint64_t*> marks;
    for (SlotShare& share : shares) {
        if (share.opened != 0)
            usual.push_back(share.usual());
        if (share.hasStrays)
            marks.push_back(share.strayBands.data());
    }
    const double unit = 1 / shares[0].bands.scales[Bands::usual];
    crew.forRanges(usual.empty() ? 0 : shares[0].numSlots, 2, [&](int first, int last, int /*thread*/) {
        std::uint64_t* const total = usual[0];
        const std::ptrdiff_t begin = width * std::ptrdiff_t{first}, end = width * std::ptrdiff_t{last};
        for (auto other = usual.begin() + 1; other != usual.end(); ++other) {
            std::transform(*other + begin, *other + end, total + begin, total + begin, std::plus());
            std::fill(*other + begin, *other + end, 0);
        }
        for (std::ptrdiff_t slot = first; slot < last; slot++) {
            const std::uint64_t* sum = total + width * slot;
            if constexpr (width == 1)
                to[particles[slot]] += signedValue(*sum) * unit;
            else
                to[particles[slot]] +=
                    OpenMM::Vec3(signedValue(sum[0] - sum[3]), signedValue(sum[1] - sum[3]),
                                 signedValue(sum[2] - sum[3])) *
                    unit;
        }
        std::fill(total + begin, total + end, 0);
        const auto isMarked = [](std::uint64_t bands) { return bands != 0; };
        for (const std::uint64_t* mark : marks)
            for (const auto* at = mark + first;
                 (at = std::find_if(at, mark + last, isMarked)) != mark + last;) {
                std::array<double, 3> strays{};
                takeStrays(static_cast<int>(at - mark), strays.data());
                if constexpr (width == 1)
                    to[particles[at - mark]] += strays[0];
                else
                    to[particles[at - mark]] += OpenMM::Vec3(strays[0], strays[1], strays[2]);
            }
    });
    isLittered = false;
}

void SlotSums::collect(const int* particles, OpenMM::Vec3* forces) {
    collectInto<Forces>(particles, forces);
}

void SlotSums::collect(const int* particles, double* numbers) {
    collectInto<Numbers>(particles, numbers);
}

void ExactTotals::add(int which, double term, int band) {
    strays.resize(Bands::wild);
    if (band == Bands::wild)
        wild[which] += term;
    else
        (band == Bands::usual ? usual : strays[band])[which] +=
            static_cast<std::int64_t>(bands.unitsOf(term, band));
}

void ExactTotals::addVirial(double slope, const Vector<double>& separation) {
    const int band = bands.of(slope * dot(separation, separation));
    for (int a = 0, which = 0; a < 3; a++)
        for (int b = a; b < 3; b++)
            add(which++, -slope * separation[a] * separation[b], band);
}

void ExactTotals::clear() {
    usual = {};
    wild = {};
    strays.clear();
}

double ExactTotals::collect(const std::vector<ExactTotals>& totals, Matrix3* virial) {
    const auto valueOf = [&](int which) {
        double value = 0;
        for (int band = 0; band < Bands::wild; band++) {
            Wide sum = 0;
            for (const ExactTotals& own : totals)
                sum += band == Bands::usual ? own.usual[which]
                       : own.strays.empty() ? 0
                                            : own.strays[band][which];
            if (sum != 0)
                value += static_cast<double>(sum) / totals[0].bands.scales[band];
        }
        for (const ExactTotals& own : totals)
            value += own.wild[which];
        return value;
    };
    for (int a = 0, which = 0; a < 3 && virial != nullptr; a++)
        for (int b = a; b < 3; b++) {
            const double value = valueOf(which++);
            (*virial)[a][b] += value;
            (*virial)[b][a] += a == b ? 0 : value;
        }
    return valueOf(energy);
}

} // namespace OpenMMDirac
