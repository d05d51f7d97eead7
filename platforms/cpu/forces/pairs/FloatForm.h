#pragma once

#include "forces/expressions/Graph.h"

namespace OpenMMDirac {

/**
 * The outputs of a pair function, rewritten for a run in floats. They may then be NaN where the originals are
 * not, and such pairs must be evaluated in doubles, by the originals. `square` is the node of r².
 */
std::vector<int> formForFloats(Graph& graph, int square, const std::vector<int>& outputs);

} // namespace OpenMMDirac
