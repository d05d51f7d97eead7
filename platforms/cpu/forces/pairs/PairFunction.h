#pragma once

#include "forces/pairs/ExactSums.h"
#include "forces/pairs/FloatRun.h"
#include "forces/pairs/PairSelection.h"
#include "forces/terms/Evaluation.h"

namespace OpenMMDirac {

/** For each of a recipe's values, a number for each particle. */
using ParticleValues = std::vector<std::vector<double>>;

/**
 * A function of the pairs in a scope. It visits them in blocks, as often as wanted, and evaluates them in
 * floats, or singly in doubles where floats fail. What becomes of the results is the caller's affair.
 */
class PairFunction {
public:
    /** What one thread has in hand. */
    struct alignas(64) Visit {
        PairBlock block;
        /** The part of the list, and how many pairs of it came before this block. */
        int thread = 0, part = 0, pairsBefore = 0;
        CoefficientTable table;
        Columns<float> columns;
        Columns<double> preciseColumns;
        PairCoefficients::Scratch coefficients;
    };

    /** A pair in doubles. */
    struct PrecisePair {
        int row, first, second;
        Vector<double> separation;
        /** Its outputs, with those that come in twos in the order of the slots. */
        const double* outputs;

        double operator[](int output) const { return outputs[std::ptrdiff_t{output} * columnLength]; }
    };

    /** Throws if a text is not valid. */
    PairFunction(const Expression& expression, PairRecipe recipe,
                 const std::shared_ptr<const PairScope>& scope, NeighbourLists& lists);

    /** Take new parameters and tables. */
    void setExpression(const Expression& expression);
    /** Get ready for passes over these positions. The values must outlast them. */
    void prepare(const Evaluation& request, const ParticleValues& values);
    /** The task may add to these sums, which have begun, and to no others. */
    void forEachBlock(const std::vector<SlotSums*>& sums, const std::function<void(Visit&)>& task);

    /** Returns the first output column: see PairRecipe::Kind. What floats cannot give is not finite. */
    float* evaluate(Visit& visit, bool isWhole) const;
    /** Evaluate the whole function in doubles for the pairs that are not finite in any of some columns. */
    void redo(Visit& visit, const float* columns, int numColumns,
              const std::function<void(const PrecisePair&)>& take) const;

    const PairFormula& formula() const { return *compiled; }
    NeighbourList& list() const { return selection.list(); }
    /** Fill an array, padded, with floats of the particles' numbers. Returns whether one became NaN. */
    bool arrangeBySlot(const std::vector<double>& byParticle, std::vector<float>& bySlot) const;

    const PairLanes& lanes;

private:
    FloatRun floatRun(const Program& program) const;

    const PairRecipe recipe;
    const ForceLanes& forceLanes;
    Crew& crew;
    const int numParticles;
    const double cutoff;
    std::unique_ptr<PairFormula> compiled;
    std::unique_ptr<PairCoefficients> coefficients;
    PairSelection selection;
    /** Whether the coefficients belong to the formula's globals, and of what fingerprint. */
    bool isCurrent = false, fitsFloats = true;
    std::optional<std::vector<double>> fingerprint;

    PairGeometry geometry{};
    const ParticleValues* particleValues = nullptr;
    std::vector<std::vector<float>> slotValues;
    bool valuesHaveNaN = false;
    std::array<CoefficientRows, 2> slotTraits;
    /** Of the list for which those were arranged. */
    std::int64_t editionOfTraits = -1;
    std::vector<Visit> visits;
};

} // namespace OpenMMDirac
