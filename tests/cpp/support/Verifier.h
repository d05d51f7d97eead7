#pragma once

#include "Simulation.h"

#include <gtest/gtest.h>

namespace OpenMMDirac::Tests {

/**
 * Everything that must be true after one step from `before`. Each rod has its length, and would keep it over
 * another step at the present velocities, to the tolerance or to the rounding of the coordinates. Fixed beads
 * (and each z in two dimensions) have stayed, virtual sites are in place and the clock
 * has advanced. A Brownian velocity is instead the displacement over the step size, which is checked unless
 * the start was repaired.
 */
testing::AssertionResult verifyStep(Simulation& simulation, const Snapshot& before, const Snapshot& after,
                                    double tolerance, bool wasRepaired = false);

/** No two entries are further apart than this. NaN never passes. */
testing::AssertionResult areClose(const Field& actual, const Field& expected, double tolerance);
testing::AssertionResult areClose(const std::vector<double>& actual, const std::vector<double>& expected,
                                  double tolerance);

double largest(const Field& field);
double largest(const std::vector<double>& values);
double distance(const Field& a, const Field& b);

} // namespace OpenMMDirac::Tests
