#include "Table.h"

#include "Shapes.h"

namespace OpenMMDirac::Tests {
namespace {

using B = ModelBuilder;

/** Enough copies to fill the widest vector twice, and leave a remainder. */
constexpr int many = 19;

enum Option : std::uint8_t { Plain = 0, Shuffled = 1, InSystem = 2, Planar = 4 };

struct Recipe {
    const char* name;
    Reach reach;
    int copies;
    unsigned options;
    void (*add)(ModelBuilder&);
};

void addLooseParticles(B& b) {
    b.start();
    const int fixed = b.add(b.random.inBall(1), 0);
    b.attach(fixed, b.anyDirection(), 0); // A rod between two fixed beads is ignored.
    addChain(b, 2);
}

void addChainWithSite(B& b) {
    addChain(b, 4);
    const int last = b.model.size() - 1;
    b.model.sites.push_back({b.add((b.model.x[last] + b.model.x[last - 2]) / 2, 0), last, last - 2});
}

/** Half of the rods are constraints of the System, and half are not. */
void addSplitChain(B& b) {
    for (int i = 0, last = b.start(); i < 10; i++) {
        b.useSystem = i % 2 == 0;
        last = b.grow(last);
    }
}

void addPlanarLoops(B& b) {
    addRing(b, 8, 2);
    addTriangles(b, 2);
    addLattice(b, 4, 2, 1);
    addAnchoredChain(b, 7, true);
}

const Field axes{Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1)};

const Recipe recipes[] = {
    {"equal chains", Reach::Lincs, many, InSystem, [](B& b) { addRegularChain(b, 12, {}, {100}); }},
    {"mixed chains", Reach::Shake, 30, Shuffled, [](B& b) { addChain(b, 2 + b.random.below(40)); }},
    {"rods held in both places", Reach::Shake, 3, Shuffled, addSplitChain},
    {"right angles", Reach::Lincs, 3, InSystem, [](B& b) { addRegularChain(b, 20, axes, {100}); }},
    {"straight chains", Reach::Shake, 2, Plain, [](B& b) { addRegularChain(b, 15, {axes[0]}, {100}); }},
    {"a long straight chain", Reach::Direct, 1, Plain,
     [](B& b) { addRegularChain(b, 100, {axes[1]}, {100}); }},
    {"mass ratios of 1000", Reach::Direct, 5, Plain,
     [](B& b) {
         addRegularChain(b, 15, {}, {10, 1e4});
     }},
    {"a chain of 1000", Reach::Direct, 1, Shuffled, [](B& b) { addChain(b, 1000); }},
    {"a chain of 30000", Reach::Brief, 1, Plain, [](B& b) { addChain(b, 30'000); }},
    {"free and massless particles", Reach::Lincs, many, Shuffled | InSystem, addLooseParticles},
    {"virtual sites", Reach::Shake, 9, Shuffled | InSystem, addChainWithSite},
    {"anchors at one end", Reach::Shake, many, Shuffled, [](B& b) { addAnchoredChain(b, 6, false); }},
    {"anchors at both ends", Reach::Shake, many, Shuffled, [](B& b) { addAnchoredChain(b, 8, true); }},
    {"brushes", Reach::Shake, 2, Shuffled, [](B& b) { addBrush(b, many, 4); }},
    {"stars", Reach::Shake, many, InSystem, [](B& b) { addStar(b, 4, 2); }},
    {"stars with a hub", Reach::Shake, 9, Plain, [](B& b) { addStar(b, 9, 1); }},
    {"a star of 300 arms", Reach::Direct, 1, Shuffled, [](B& b) { addStar(b, 300, 2); }},
    {"combs", Reach::Shake, 9, Plain, [](B& b) { addComb(b, 8, 1, 2); }},
    {"a bottlebrush", Reach::Direct, 1, Shuffled, [](B& b) { addComb(b, 10, 8, 1); }},
    {"dendrimers", Reach::Shake, 3, Shuffled, [](B& b) { addDendrimer(b, 3, 3); }},
    {"humanoids", Reach::Shake, many, Plain, [](B& b) { addHumanoid(b, b.random.chance(0.5)); }},
    {"rings", Reach::Shake, many, InSystem, [](B& b) { addRing(b, 10); }},
    {"mixed rings", Reach::Shake, 6, Shuffled, [](B& b) { addRing(b, 4 + b.random.below(30)); }},
    {"rings with a hub", Reach::Shake, 5, Plain, [](B& b) { addRing(b, 6, 8); }},
    {"cross-linked chains", Reach::Shake, 5, Shuffled, [](B& b) { addCrossLinkedChain(b, 40, 3); }},
    {"water", Reach::Lincs, many, InSystem, addWater},
    {"scalene triangles", Reach::Shake, many, Shuffled, [](B& b) { addTriangles(b, 1); }},
    {"two triangles on an edge", Reach::Shake, many, InSystem, [](B& b) { addTriangles(b, 2); }},
    {"ladders", Reach::Shake, 5, Plain, [](B& b) { addLattice(b, 10, 2, 1); }},
    {"a sheet", Reach::Shake, 1, Shuffled, [](B& b) { addLattice(b, 8, 8, 1); }},
    {"a network", Reach::Direct, 1, Shuffled, [](B& b) { addLattice(b, 4, 4, 4); }},
    {"redundant methane", Reach::Shake, many, Plain, addMethane},
    {"redundant cliques", Reach::Shake, 3, Shuffled, [](B& b) { addClique(b, 7); }},
    {"2D chains", Reach::Shake, many, Planar | Shuffled, [](B& b) { addChain(b, 1 + b.random.below(20)); }},
    {"a 2D chain of 1000", Reach::Direct, 1, Planar, [](B& b) { addChain(b, 1000); }},
    {"2D trees", Reach::Shake, 9, Planar, [](B& b) { addHumanoid(b, true); }},
    {"2D stars with a hub", Reach::Shake, 3, Planar, [](B& b) { addStar(b, 9, 2); }},
    {"2D loops", Reach::Shake, 5, Planar, addPlanarLoops},
};

const Recipe specimenRecipes[] = {
    {"a dumbbell", Reach::Direct, 1, InSystem, [](B& b) { addChain(b, 2); }},
    {"a chain", Reach::Direct, 1, Shuffled, [](B& b) { addChain(b, 8); }},
    {"rods held in both places", Reach::Direct, 1, Shuffled, addSplitChain},
    {"right angles", Reach::Direct, 1, Plain,
     [](B& b) {
         addRegularChain(b, 6, {axes[0], axes[1]}, {30});
     }},
    {"a straight chain", Reach::Direct, 1, Plain,
     [](B& b) {
         addRegularChain(b, 6, {axes[0]}, {20, 50});
     }},
    {"mass ratios of 1000", Reach::Direct, 1, Plain,
     [](B& b) {
         addRegularChain(b, 6, {}, {10, 1e4});
     }},
    {"a pendulum", Reach::Direct, 1, Plain, [](B& b) { addAnchoredChain(b, 4, false); }},
    {"anchors at both ends", Reach::Direct, 1, Shuffled, [](B& b) { addAnchoredChain(b, 6, true); }},
    {"a brush", Reach::Direct, 1, Plain, [](B& b) { addBrush(b, 3, 2); }},
    {"the humanoid", Reach::Direct, 1, Shuffled, [](B& b) { addHumanoid(b, true); }},
    {"two hubs", Reach::Direct, 1, Shuffled, [](B& b) { addComb(b, 2, 7, 1); }},
    {"a ring", Reach::Direct, 1, InSystem, [](B& b) { addRing(b, 7); }},
    {"a ring with a hub", Reach::Direct, 1, Shuffled, [](B& b) { addRing(b, 5, 7); }},
    {"two triangles on an edge", Reach::Direct, 1, Plain, [](B& b) { addTriangles(b, 2); }},
    {"a sheet", Reach::Direct, 1, Shuffled, [](B& b) { addLattice(b, 3, 3, 1); }},
};

const Recipe redundantRecipes[] = {
    {"redundant methane", Reach::Direct, 1, Plain, addMethane},
    {"a redundant clique", Reach::Direct, 1, Shuffled, [](B& b) { addClique(b, 6); }},
};

Model cook(const Recipe& recipe, std::uint64_t seed, int dimensions) {
    ModelBuilder b(recipe.name, seed, dimensions);
    b.useSystem = (recipe.options & InSystem) != 0;
    for (int copy = 0; copy < recipe.copies; copy++)
        recipe.add(b);
    return (recipe.options & Shuffled) != 0 ? shuffle(b.model, b.random) : b.model;
}

} // namespace

const std::vector<Entry>& table() {
    static const std::vector<Entry> entries = [] {
        std::vector<Entry> list;
        for (const Recipe& recipe : recipes)
            list.push_back({cook(recipe, list.size(), (recipe.options & Planar) != 0 ? 2 : 3), recipe.reach});
        return list;
    }();
    return entries;
}

std::vector<Model> specimens(bool withRedundancy, int dimensions) {
    std::vector<Model> models;
    for (const Recipe& recipe : specimenRecipes)
        models.push_back(cook(recipe, 100 + models.size(), dimensions));
    if (withRedundancy)
        for (const Recipe& recipe : redundantRecipes)
            models.push_back(cook(recipe, 100 + models.size(), dimensions));
    return models;
}

bool isRedundant(const Model& model) {
    return model.name.find("redundant") != std::string::npos;
}

} // namespace OpenMMDirac::Tests
