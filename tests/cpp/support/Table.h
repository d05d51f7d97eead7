#pragma once

#include "Model.h"

namespace OpenMMDirac::Tests {

/** What a system is good for. Each level includes those before it. */
enum class Reach : std::uint8_t {
    /** So large that it takes only a few steps. */
    Brief,
    /** The direct solver. */
    Direct,
    /** SHAKE converges in a reasonable number of sweeps. */
    Shake,
    /** LINCS's series converges too. */
    Lincs
};

struct Entry {
    Model model;
    Reach reach;
};

/** The systems that every device and integrator must handle. */
const std::vector<Entry>& table();

/** One small molecule of each kind, for dense evaluation. Redundant rods come last, if they are wanted. */
std::vector<Model> specimens(bool withRedundancy, int dimensions = 3);

/** For a system of the table, or a specimen. */
bool isRedundant(const Model& model);

} // namespace OpenMMDirac::Tests
