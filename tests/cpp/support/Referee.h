#pragma once

#include "Model.h"

/*
 * Dense evaluations in long double, from definitions alone. With z = (q, p), the constraints
 * Φ = (φ, {φ, H}) and any bracket [f, g] = ∇fᵀ M ∇g, the Dirac bracket is
 *
 *     [f, g] - [f, Φ] [Φ, Φ]⁺ [Φ, g].
 *
 * The canonical M gives {,}_D, M = diag(0, mγ) gives <,>_D, and dz/dt = {z, H}_D - <z, H>_D. Gradients are
 * taken numerically. The pseudo-inverse is the limit for vanishing friction, and copes with redundant rods.
 * Each function reads the model's own state and frictions.
 */
namespace OpenMMDirac::Tests::Referee {

enum class Drag : std::uint8_t {
    /** The symmetric Dirac bracket. */
    Dirac,
    /** The force -mγv, applied like any other. */
    Stokes
};

/** dx/dt and dv/dt. */
struct Rates {
    Field x, v;
};

Rates bracketRates(const Model& model, Drag drag);
/** Newton's equations, with forces along the rods that make the second derivative of φ zero. */
Rates multiplierRates(const Model& model, Drag drag);
/** Those forces, positive when they pull, and of least norm. */
std::vector<double> tensions(const Model& model, Drag drag);
/** The power that friction takes: <H, H>_D, or Σ mγv². */
double dissipation(const Model& model, Drag drag);

/** The velocities nearest in kinetic energy that keep every length. */
Field tangentVelocities(const Model& model);
/** log|S| for S = {φ, {φ, H}}. */
double logMetric(const Model& model);
/** The moving coordinates less the rank of S. */
int freedoms(const Model& model);

/** Solve a square system, given row by row. */
std::vector<double> solve(const std::vector<std::vector<double>>& matrix, const std::vector<double>& right);

} // namespace OpenMMDirac::Tests::Referee
