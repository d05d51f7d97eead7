#include "Model.h"

#include <numeric>

namespace OpenMMDirac::Tests {
namespace {

void copyParticle(const Model& from, int particle, Model& to) {
    to.masses.push_back(from.masses[particle]);
    to.frictions.push_back(from.frictions[particle]);
    to.x.push_back(from.x[particle]);
    to.v.push_back(from.v[particle]);
    to.loads.push_back(from.loads[particle]);
}

std::vector<int> permutation(int size, Random& random) {
    std::vector<int> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (int i = size - 1; i > 0; i--)
        std::swap(order[i], order[random.below(i + 1)]);
    return order;
}

} // namespace

Field Model::forces() const {
    Field field(size());
    for (int p = 0; p < size(); p++)
        field[p] = loads[p].pull - x[p] * loads[p].trap;
    return field;
}

std::vector<double> Model::lengths() const {
    std::vector<double> values(numRods());
    for (int k = 0; k < numRods(); k++)
        values[k] = rods[k].length;
    return values;
}

Model merge(const std::vector<Model>& parts) {
    Model whole;
    whole.dimensions = parts.at(0).dimensions;
    for (const Model& part : parts) {
        const int offset = whole.size();
        whole.name += (offset > 0 ? ", " : "") + part.name + " from bead " + std::to_string(offset);
        for (int p = 0; p < part.size(); p++)
            copyParticle(part, p, whole);
        for (const Model::Link& rod : part.rods)
            whole.rods.push_back({rod.first + offset, rod.second + offset, rod.length, rod.inSystem});
        for (const Model::Site& site : part.sites)
            whole.sites.push_back({site.particle + offset, site.first + offset, site.second + offset});
    }
    return whole;
}

Model shuffle(const Model& model, Random& random) {
    Model result;
    result.name = model.name;
    result.dimensions = model.dimensions;
    std::vector<int> place(model.size());
    for (const int p : permutation(model.size(), random)) {
        place[p] = result.size();
        copyParticle(model, p, result);
    }
    for (const int k : permutation(model.numRods(), random)) {
        Model::Link rod = model.rods[k];
        if (random.chance(0.5))
            std::swap(rod.first, rod.second);
        result.rods.push_back({place[rod.first], place[rod.second], rod.length, rod.inSystem});
    }
    for (const Model::Site& site : model.sites)
        result.sites.push_back({place[site.particle], place[site.first], place[site.second]});
    return result;
}

ModelBuilder::ModelBuilder(const std::string& name, std::uint64_t seed, int dimensions) : random(seed) {
    model.name = name;
    model.dimensions = dimensions;
}

Vec3 ModelBuilder::anyDirection() {
    Vec3 direction = random.inBall(1);
    if (model.dimensions == 2)
        direction[2] = random.uniform(-0.5, 0.5) * std::hypot(direction[0], direction[1]);
    return direction / norm(direction);
}

int ModelBuilder::add(const Vec3& at, double mass) {
    model.masses.push_back(mass);
    model.frictions.push_back(random.logUniform(0.3, 10));
    model.x.push_back(at);
    model.v.push_back(mass > 0 ? random.inBall(std::sqrt(5 * roomKT / mass)) : Vec3());
    model.loads.push_back({random.inBall(10), random.uniform(0, 0.2)});
    return model.size() - 1;
}

void ModelBuilder::link(int first, int second) {
    model.rods.push_back({first, second, norm(model.x[first] - model.x[second]),
                          useSystem && model.moves(first) && model.moves(second)});
}

int ModelBuilder::attach(int parent, const Vec3& offset, double mass) {
    const int bead = add(model.x[parent] + offset, mass);
    link(parent, bead);
    return bead;
}

int ModelBuilder::grow(int parent, int beads) {
    for (int i = 0; i < beads; i++) {
        const double length = random.uniform(0.25, 0.5);
        const Vec3 offset = anyDirection() * length;
        parent = attach(parent, offset, anyMass());
    }
    return parent;
}

} // namespace OpenMMDirac::Tests
