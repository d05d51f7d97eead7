#include "Shapes.h"

namespace OpenMMDirac::Tests {
namespace {

void linkAllFrom(ModelBuilder& b, int first) {
    for (int i = first; i < b.model.size(); i++)
        for (int j = first; j < i; j++)
            b.link(j, i);
}

void branchOut(ModelBuilder& b, int parent, int generations, int branches) {
    for (int i = 0; i < branches && generations > 0; i++)
        branchOut(b, b.grow(parent), generations - 1, branches);
}

} // namespace

void addChain(ModelBuilder& b, int beads) {
    b.grow(b.start(), beads - 1);
}

void addRegularChain(ModelBuilder& b, int beads, const Field& directions, const std::vector<double>& masses) {
    int last = b.add(Vec3(), masses[0]);
    for (int i = 1; i < beads; i++) {
        const Vec3 direction = directions.empty() ? b.anyDirection() : directions[i % directions.size()];
        last = b.attach(last, direction * 0.375, masses[i % masses.size()]);
    }
}

void addAnchoredChain(ModelBuilder& b, int beads, bool bothEnds) {
    const int last = b.grow(b.add(b.random.inBall(1), 0), beads);
    if (bothEnds)
        b.attach(last, b.anyDirection() * 0.4, 0);
}

void addBrush(ModelBuilder& b, int chains, int beads) {
    const int anchor = b.add(b.random.inBall(1), 0);
    for (int i = 0; i < chains; i++)
        b.grow(anchor, beads);
}

void addStar(ModelBuilder& b, int arms, int armBeads) {
    const int centre = b.start();
    for (int arm = 0; arm < arms; arm++)
        b.grow(centre, armBeads);
}

void addComb(ModelBuilder& b, int backboneBeads, int teethPerBead, int toothBeads) {
    for (int i = 0, bead = -1; i < backboneBeads; i++) {
        bead = i == 0 ? b.start() : b.grow(bead);
        for (int tooth = 0; tooth < teethPerBead; tooth++)
            b.grow(bead, toothBeads);
    }
}

void addDendrimer(ModelBuilder& b, int generations, int branches) {
    branchOut(b, b.start(), generations, branches);
}

void addHumanoid(ModelBuilder& b, bool hangs) {
    const int hand = hangs ? b.add(b.random.inBall(1), 0) : b.start();
    const int neck = b.grow(hand, 2);
    b.grow(neck);
    b.grow(neck, 2);
    const int hips = b.grow(neck);
    b.grow(hips, 3);
    b.grow(hips, 3);
}

void addRing(ModelBuilder& b, int beads, int branches) {
    const int first = b.model.size();
    const double angle = 2 * std::acos(-1.0) / beads, radius = 0.2 / std::sin(angle / 2);
    for (int i = 0; i < beads; i++)
        b.add(Vec3(std::cos(i * angle), std::sin(i * angle), 0) * radius + b.random.inBall(0.1));
    for (int i = 0; i < beads; i++)
        b.link(first + i, first + (i + 1) % beads);
    for (int i = 0; i < branches; i++)
        b.grow(first);
}

void addCrossLinkedChain(ModelBuilder& b, int beads, int links) {
    const int first = b.model.size();
    addChain(b, beads);
    for (int i = 0; i < links; i++) {
        const int from = first + i * beads / (2 * links);
        b.link(from, from + beads / 2);
    }
}

void addWater(ModelBuilder& b) {
    const int oxygen = b.add(b.random.inBall(1), 15.999);
    for (const double side : {-1, 1})
        b.add(b.model.x[oxygen] + Vec3(side * 0.0757, 0.0586, 0), 1.008);
    linkAllFrom(b, oxygen);
}

void addTriangles(ModelBuilder& b, int triangles) {
    for (int i = 0; i < triangles + 2; i++) {
        const int bead = b.add(Vec3(0.2 * i, 0.35 * (i % 2), 0) + b.random.inBall(0.08));
        for (int back = 1; back <= std::min(i, 2); back++)
            b.link(bead - back, bead);
    }
}

void addLattice(ModelBuilder& b, int nx, int ny, int nz) {
    for (int i = 0; i < nx * ny * nz; i++) {
        const int column = i % nx, row = i / nx % ny, layer = i / (nx * ny);
        const int bead = b.add(Vec3(column, row, layer) * 0.4 + b.random.inBall(0.1));
        for (const auto& [place, stride] : {std::pair{column, 1}, {row, nx}, {layer, nx * ny}})
            if (place > 0)
                b.link(bead - stride, bead);
    }
}

void addMethane(ModelBuilder& b) {
    const int carbon = b.add(b.random.inBall(1), 12.011);
    for (const Vec3& corner : {Vec3(1, 1, 1), Vec3(1, -1, -1), Vec3(-1, 1, -1), Vec3(-1, -1, 1)})
        b.add(b.model.x[carbon] + corner * 0.0629, 1.008);
    linkAllFrom(b, carbon);
}

void addClique(ModelBuilder& b, int beads) {
    const int first = b.model.size();
    for (int i = 0; i < beads; i++)
        b.add(Vec3(std::cos(2.4 * i), std::sin(2.4 * i), 2.0 * i / beads) * 0.4 + b.random.inBall(0.05));
    linkAllFrom(b, first);
}

} // namespace OpenMMDirac::Tests
