#pragma once

#include "Model.h"

// Each function adds one molecule. Equal arguments give the same linkage with other masses and positions.

namespace OpenMMDirac::Tests {

void addChain(ModelBuilder& b, int beads);
/** Rods that follow the directions in turn, and beads that take the masses in turn. */
void addRegularChain(ModelBuilder& b, int beads, const Field& directions, const std::vector<double>& masses);
/** A chain on a fixed bead, with another at its far end if asked. */
void addAnchoredChain(ModelBuilder& b, int beads, bool bothEnds);
/** Chains on one fixed bead. */
void addBrush(ModelBuilder& b, int chains, int beads);

void addStar(ModelBuilder& b, int arms, int armBeads);
void addComb(ModelBuilder& b, int backboneBeads, int teethPerBead, int toothBeads);
void addDendrimer(ModelBuilder& b, int generations, int branches);
/** The 13-point figure of Nguyen and Turski, free or hanging from one hand. */
void addHumanoid(ModelBuilder& b, bool hangs);

/** A puckered ring, with branches of one bead on its first bead. */
void addRing(ModelBuilder& b, int beads, int branches = 0);
void addCrossLinkedChain(ModelBuilder& b, int beads, int links);
void addWater(ModelBuilder& b);
/** A puckered strip of scalene triangles, each sharing an edge with the last. */
void addTriangles(ModelBuilder& b, int triangles);
/** A distorted cubic lattice: a ladder, a sheet or a block. */
void addLattice(ModelBuilder& b, int nx, int ny, int nz);
/** All ten distances of five atoms, on nine freedoms. */
void addMethane(ModelBuilder& b);
/** Every distance between a few scattered beads. */
void addClique(ModelBuilder& b, int beads);

} // namespace OpenMMDirac::Tests
