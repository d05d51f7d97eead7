#pragma once

#include "Random.h"

#include <string>
#include <vector>

namespace OpenMMDirac::Tests {

using OpenMM::Vec3;
using Field = std::vector<Vec3>;

inline double norm(const Vec3& v) {
    return std::sqrt(v.dot(v));
}

/** 300 K, in kJ/mol. */
constexpr double roomKT = 300 * 0.00831446261815324;

/** Beads, rods, forces and a starting state, in MD units. Beads feel each other only through rods. */
struct Model {
    struct Link {
        int first, second;
        double length;
        /** A constraint of the System, and not a rod of RodConstraints. */
        bool inSystem;
    };
    /** A virtual site, halfway between two beads. */
    struct Site {
        int particle, first, second;
    };
    /** The force on a particle at x is pull - trap * x. */
    struct Load {
        Vec3 pull;
        double trap;
    };

    std::string name;
    int dimensions = 3;
    std::vector<double> masses, frictions;
    Field x, v;
    std::vector<Load> loads;
    std::vector<Link> rods;
    std::vector<Site> sites;

    int size() const { return static_cast<int>(masses.size()); }
    int numRods() const { return static_cast<int>(rods.size()); }
    bool moves(int particle) const { return masses[particle] > 0; }
    /** Without what virtual sites pass on. */
    Field forces() const;
    std::vector<double> lengths() const;
};

/** The parts side by side, with their particles and rods in order. */
Model merge(const std::vector<Model>& parts);

/** Renumber the particles and the rods, and turn rods round, at random. */
Model shuffle(const Model& model, Random& random);

/** Adds beads with random thermal velocities, frictions and loads, and rods that fit where the beads are. */
class ModelBuilder {
public:
    ModelBuilder(const std::string& name, std::uint64_t seed, int dimensions = 3);

    /** Between 10 and 100 Da. */
    double anyMass() { return random.logUniform(10, 100); }
    /** In two dimensions, with a small part along z. */
    Vec3 anyDirection();

    int add(const Vec3& at, double mass);
    int add(const Vec3& at) { return add(at, anyMass()); }
    /** A bead near the origin. */
    int start() { return add(random.inBall(1)); }
    void link(int first, int second);
    /** A new bead on a new rod. */
    int attach(int parent, const Vec3& offset, double mass);
    /** A coil of mixed masses and lengths. Returns its last bead. */
    int grow(int parent, int beads = 1);

    Random random;
    Model model;
    /** Whether later rods between moving beads go in the System. */
    bool useSystem = false;
};

} // namespace OpenMMDirac::Tests
