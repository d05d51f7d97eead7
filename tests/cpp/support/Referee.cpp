#include "Referee.h"

#include <Eigen/QR>

namespace OpenMMDirac::Tests::Referee {
namespace {

using Number = long double;
using Matrix = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>;
using Column = Eigen::Matrix<Number, Eigen::Dynamic, 1>;

Eigen::CompleteOrthogonalDecomposition<Matrix> pseudoInverse(const Matrix& matrix) {
    Eigen::CompleteOrthogonalDecomposition<Matrix> factors;
    factors.setThreshold(1e-14);
    factors.compute(matrix);
    return factors;
}

Matrix times(const Matrix& a, const Matrix& b) {
    return a.lazyProduct(b);
}

Column apply(const Matrix& a, const Column& b) {
    return times(a, b);
}

/** The coordinates that can move, and the functions of them that the brackets need. */
class PhaseSpace {
public:
    explicit PhaseSpace(const Model& model) : model(model), index(model.size(), -1), rods(model.numRods()) {
        for (int p = 0; p < model.size(); p++)
            if (model.moves(p)) {
                index[p] = n;
                n += model.dimensions;
            }
        z = energyGradient = damping = Column::Zero(2 * n);
        mass.resize(n);
        const Field forces = model.forces();
        forEachCoordinate([&](int i, int p, int axis) {
            mass[i] = model.masses[p];
            z[i] = model.x[p][axis];
            z[n + i] = mass[i] * model.v[p][axis];
            energyGradient[i] = -forces[p][axis];
            energyGradient[n + i] = model.v[p][axis];
            damping[n + i] = mass[i] * model.frictions[p];
        });
        // The constraints are quadratic, so a central difference of any width is exact.
        gradients.resize(2 * rods, 2 * n);
        for (int i = 0; i < 2 * n; i++) {
            Column ahead = z, behind = z;
            ahead[i] += 1;
            behind[i] -= 1;
            gradients.col(i) = (constraints(ahead) - constraints(behind)) / 2;
        }
    }

    /** [z, H]_D, for a bracket that is given as the product of its matrix with columns of gradients. */
    template <class Bracket>
    Column dirac(Bracket bracket, const Column& gradientOfH) const {
        const Matrix zWithPhi = bracket(gradients.transpose());
        const Column zWithH = bracket(gradientOfH);
        return zWithH -
               apply(zWithPhi, pseudoInverse(times(gradients, zWithPhi)).solve(apply(gradients, zWithH)));
    }

    Column conservativeFlow(const Column& gradientOfH) const {
        const auto poisson = [this](const Matrix& g) {
            Matrix result(g.rows(), g.cols());
            result.topRows(n) = g.bottomRows(n);
            result.bottomRows(n) = -g.topRows(n);
            return result;
        };
        return dirac(poisson, gradientOfH);
    }

    /** The force of friction, with its sign reversed. */
    Column braking(Drag drag) const {
        const auto symmetric = [this](const Matrix& g) { return Matrix(damping.asDiagonal() * g); };
        return (drag == Drag::Dirac ? dirac(symmetric, energyGradient) : Column(symmetric(energyGradient)))
            .tail(n);
    }

    /** dz/dt without rods. */
    Column freeFlow(Drag drag) const {
        Column flow(2 * n);
        flow.head(n) = energyGradient.tail(n);
        flow.tail(n) = -energyGradient.head(n) - braking(drag);
        return flow;
    }

    /** Column k is what a unit tension in rod k adds to dz/dt. */
    Matrix pulls() const {
        Matrix result = Matrix::Zero(2 * n, rods);
        for (int k = 0; k < rods; k++)
            for (int i = 0; i < n; i++)
                result(n + i, k) = -gradients(k, i) / model.rods[k].length;
        return result;
    }

    /** The tensions which, added to a change of z, leave {φ, H} as it is. */
    Column tensionsAgainst(const Column& change) const {
        const Matrix secondary = gradients.bottomRows(rods);
        return -Column(pseudoInverse(times(secondary, pulls())).solve(apply(secondary, change)));
    }

    Matrix metric() const {
        return times(gradients.topLeftCorner(rods, n), gradients.bottomRightCorner(rods, n).transpose());
    }

    Rates toRates(const Column& flow) const {
        Rates rates{Field(model.size()), Field(model.size())};
        forEachCoordinate([&](int i, int p, int axis) {
            rates.x[p][axis] = static_cast<double>(flow[i]);
            rates.v[p][axis] = static_cast<double>(flow[n + i] / mass[i]);
        });
        return rates;
    }

    Eigen::Index n = 0;
    Column z, energyGradient;

private:
    template <class Visit>
    void forEachCoordinate(Visit visit) const {
        for (int p = 0; p < model.size(); p++)
            for (int axis = 0; axis < model.dimensions && model.moves(p); axis++)
                visit(static_cast<int>(index[p]) + axis, p, axis);
    }

    Column constraints(const Column& at) const {
        const auto isFree = [&](int p, int axis) { return model.moves(p) && axis < model.dimensions; };
        const auto position = [&](int p, int axis) {
            return isFree(p, axis) ? at[index[p] + axis] : model.x[p][axis];
        };
        const auto velocity = [&](int p, int axis) {
            return isFree(p, axis) ? at[n + index[p] + axis] / model.masses[p] : 0;
        };
        Column values = Column::Zero(2 * rods);
        for (int k = 0; k < rods; k++) {
            const auto& [i, j, length, inSystem] = model.rods[k];
            values[k] = -length * length / 2;
            for (int axis = 0; axis < 3; axis++) {
                const Number d = position(i, axis) - position(j, axis);
                values[k] += d * d / 2;
                values[rods + k] += d * (velocity(i, axis) - velocity(j, axis));
            }
        }
        return values;
    }

    const Model& model;
    std::vector<Eigen::Index> index;
    Eigen::Index rods;
    Column mass, damping;
    /** Of Φ, one in each row. */
    Matrix gradients;
};

std::vector<double> toDoubles(const Column& column) {
    return {column.begin(), column.end()};
}

} // namespace

Rates bracketRates(const Model& model, Drag drag) {
    const PhaseSpace space(model);
    Column gradientOfH = space.energyGradient;
    if (drag == Drag::Stokes)
        gradientOfH.head(space.n) += space.braking(drag);
    Column flow = space.conservativeFlow(gradientOfH);
    if (drag == Drag::Dirac)
        flow.tail(space.n) -= space.braking(drag);
    return space.toRates(flow);
}

Rates multiplierRates(const Model& model, Drag drag) {
    const PhaseSpace space(model);
    const Column flow = space.freeFlow(drag);
    return space.toRates(flow + apply(space.pulls(), space.tensionsAgainst(flow)));
}

std::vector<double> tensions(const Model& model, Drag drag) {
    const PhaseSpace space(model);
    return toDoubles(space.tensionsAgainst(space.freeFlow(drag)));
}

double dissipation(const Model& model, Drag drag) {
    const PhaseSpace space(model);
    return static_cast<double>(space.braking(drag).dot(space.energyGradient.tail(space.n)));
}

Field tangentVelocities(const Model& model) {
    const PhaseSpace space(model);
    Column momenta = space.z;
    momenta.head(space.n).setZero();
    return space.toRates(momenta + apply(space.pulls(), space.tensionsAgainst(momenta))).v;
}

double logMetric(const Model& model) {
    return static_cast<double>(pseudoInverse(PhaseSpace(model).metric()).logAbsDeterminant());
}

int freedoms(const Model& model) {
    const PhaseSpace space(model);
    return static_cast<int>(space.n - pseudoInverse(space.metric()).rank());
}

std::vector<double> solve(const std::vector<std::vector<double>>& matrix, const std::vector<double>& right) {
    const int size = static_cast<int>(right.size());
    Matrix left(size, size);
    Column column(size);
    for (int i = 0; i < size; i++) {
        column[i] = right[i];
        for (int j = 0; j < size; j++)
            left(i, j) = matrix[i][j];
    }
    return toDoubles(pseudoInverse(left).solve(column));
}

} // namespace OpenMMDirac::Tests::Referee
