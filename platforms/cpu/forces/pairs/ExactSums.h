#pragma once

#include "forces/neighbours/Search.h"
#include "lanes/Aligned.h"
#include "numbers/Vector.h"
#include "openmm/Vec3.h"
#include "threads/Crew.h"

#include <array>
#include <cstdint>
#include <cstring>

// Sums that do not depend on their order: not on when a neighbour list was built, nor on which thread took
// which pairs. That makes restarts exact. A dense list adds whole parts to them, which it has summed in
// floats in a fixed order.

namespace OpenMMDirac {

/**
 * Magnitudes are cut into bands, each with its own unit and its own sums. A term is rounded to a whole number
 * of the unit of its own band, at least 2^19, and whole numbers add up exactly. So its precision depends on
 * no other term. Nearly all terms are in the usual band, which is summed in lanes.
 */
class Bands {
public:
    static constexpr int count = 64, usual = 30;
    /** For what is not finite, or nearly so. Its sums are doubles. */
    static constexpr int wild = count - 1;
    /** Added to a number below 2^51, it leaves the nearest integer in the low bits. */
    static constexpr double rounder = 0x1.8p52;

    /** The bands are as wide as lets a sum of this many terms fit 64 bits. */
    explicit Bands(double mostTerms);

    int of(double magnitude) const { return byExponent[bitsOf(magnitude) >> 52U & 0x7FFU]; }
    /** Of a term in a band that is not the wild one. */
    std::uint64_t unitsOf(double term, int band) const {
        return bitsOf(term * scales[band] + rounder) - bitsOf(rounder);
    }
    static std::uint64_t bitsOf(double value) {
        std::uint64_t bits = 0;
        std::memcpy(&bits, &value, sizeof bits);
        return bits;
    }

    /** One over each band's unit. */
    std::array<double, count> scales{};
    /** The magnitudes of the usual band, in its unit. */
    float lowest = 0x1p19F, highest;

private:
    std::array<std::uint8_t, 2048> byExponent{};
};

/** One thread's sums for each slot: a number, or a force and a fourth word that is subtracted from each. */
class alignas(64) SlotShare {
public:
    SlotShare(const Bands& bands, int width) : bands(bands), width(width) {}

    /** The sums of the usual band. */
    std::uint64_t* usual() { return open(Bands::usual); }
    /**
     * What one part of a dense list has added in floats. Each cluster has all of x, then of y, then of z, but
     * for packed rows each slot has a record of four. All are zero between parts.
     */
    float* unsettled() {
        if (const auto needed = static_cast<std::size_t>(width) * (numSlots + clusterLength);
            floats.size() < needed)
            floats.resize(needed);
        return floats.data();
    }
    bool isOfForces() const { return width > 1; }

    void add(int slot, double term) {
        const int band = bands.of(term);
        addTo(*strayPlace(band, slot), term, band);
    }
    void add(int slot, const Vector<double>& force);
    /** Add a force to the first slot, and its opposite to the second. */
    void add(int first, int second, const Vector<double>& force);

    const Bands& bands;

private:
    friend class SlotSums;

    std::uint64_t* open(int band) {
        if ((opened >> band & 1U) == 0)
            makeRoom(band);
        return sums[band].data();
    }
    std::uint64_t* strayPlace(int band, int slot) {
        if (!hasStrays)
            expectStrays();
        strayBands[slot] |= std::uint64_t{1} << band;
        return open(band) + std::ptrdiff_t{width} * slot;
    }
    void addTo(std::uint64_t& sum, double term, int band) const {
        sum = band == Bands::wild ? addWild(sum, term) : sum + bands.unitsOf(term, band);
    }
    int bandOf(const Vector<double>& force) const;
    static std::uint64_t addWild(std::uint64_t sum, double term);
    void makeRoom(int band);
    void expectStrays();

    int width, numSlots = 0;
    /** All zero between passes. */
    std::array<Aligned<std::uint64_t>, Bands::count> sums;
    Aligned<float> floats;
    /** A bit for each band that has been used: in all, and for each slot other than in lanes. */
    std::uint64_t opened = 0;
    std::vector<std::uint64_t> strayBands;
    bool hasStrays = false;
};

/** A sum for each slot of a neighbour list, to which all threads add. */
class SlotSums {
public:
    enum Kind : std::uint8_t { Numbers = 1, Forces = 4 };

    /** The bands must outlive this. */
    SlotSums(Kind kind, const Bands& bands, Crew& crew);

    void begin(int numSlots);
    SlotShare& share(int thread) { return shares[thread]; }
    /** Add the sums to those of the particles in the slots. */
    void collect(const int* particles, OpenMM::Vec3* forces);
    void collect(const int* particles, double* numbers);

private:
    template <int width, class Value>
    void collectInto(const int* particles, Value* to);
    /** Add a slot's sums in the other bands to these, and clear them. */
    void takeStrays(int slot, double* to);

    Crew& crew;
    std::vector<SlotShare> shares;
    /** An exception has kept the last sums from being collected. */
    bool isLittered = false;
};

/** The energy and the virial of one thread's pairs. */
class alignas(64) ExactTotals {
public:
    __extension__ using Wide = __int128;
    /** The virial's come first: xx, xy, xz, yy, yz, zz. */
    static constexpr int energy = 6, count = 7;

    explicit ExactTotals(const Bands& bands) : bands(bands) {}

    void addEnergy(double term) { add(energy, term, bands.of(term)); }
    void addVirial(double slope, const Vector<double>& separation);
    /** Returns the energy, and adds to the virial unless that is null. */
    static double collect(const std::vector<ExactTotals>& totals, Matrix3* virial);
    void clear();

    const Bands& bands;
    std::array<Wide, count> usual{};

private:
    void add(int which, double term, int band);

    /** By band, once there is a term outside the lanes. */
    std::vector<std::array<Wide, count>> strays;
    std::array<double, count> wild{};
};

} // namespace OpenMMDirac
