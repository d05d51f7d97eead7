#pragma once

#include "forces/expressions/Graph.h"

namespace OpenMMDirac {

// Rewritings of a pair function's outputs for a run in floats. They may then be NaN where the originals are
// not, and such pairs must be evaluated in doubles, by the originals.

/** A division takes as long as ten products. `square` is the node of r². */
std::vector<int> withFewerDivisions(Graph& graph, int square, const std::vector<int>& outputs);

/**
 * The same outputs, but NaN within rounding of a step that they read, as pairs on a lattice often are. The
 * jumps of floor() and ceil() are watched by the interpreter.
 */
std::vector<int> guardedAtSteps(Graph& graph, std::vector<int> outputs);

} // namespace OpenMMDirac
