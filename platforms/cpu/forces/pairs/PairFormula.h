#pragma once

#include "forces/expressions/Expression.h"
#include "forces/expressions/Program.h"

namespace OpenMMDirac {

class Mixing;

/** An expression with a name. */
struct NamedText {
    std::string name, text;
};

/** A function of pairs. Its parameters and tables come from an Expression. */
struct PairRecipe {
    enum class Kind : std::uint8_t {
        /** Writes its slope, its derivatives by each value of particles 1 and 2, and last itself. */
        Energy,
        /** Is taken both ways round. Writes the slopes of what particles 1 and 2 get, and then that. */
        Value
    };

    Kind kind = Kind::Energy;
    /** The function is their sum. */
    std::vector<std::string> texts;
    /** Its derivatives by "r" or a value such as "B1", where a shorter form is known than the rules give. */
    std::map<std::string, std::string> derivatives;
    /** Functions of a particle's parameters, which are used like them. */
    std::vector<NamedText> derived;
    /** Numbers of each particle that change with the positions. */
    std::vector<std::string> valueNames;
};

/**
 * A PairRecipe, compiled. Work is split by how often it changes: what depends on one particle's parameters is
 * computed for each type, and the coefficients for each pair of types. A parameter that is the same for all
 * counts as a constant. A slope is a derivative by r, over r.
 */
class PairFormula {
public:
    /** Throws if a text is no valid expression. */
    PairFormula(const Expression& expression, const PairRecipe& recipe, bool readsTraits = false);
    PairFormula(const PairFormula&) = delete;
    PairFormula& operator=(const PairFormula&) = delete;

    /** Returns whether they are new. */
    bool setGlobals(const std::vector<double>& given);
    /** Changes whenever new globals change a coefficient, or which of them make the function vanish. */
    std::vector<double> fingerprint() const;
    /** Whether floats can hold all that is the same for every pair. */
    bool fitsFloats() const;
    /** Whether the function is zero at all distances, given a bit for each coefficient that is zero. */
    bool vanishes(std::uint32_t zeros) const;

    /** The cutoff, or a distance well short of it from which on the function is zero for any particles. */
    double range(double cutoff) const;

    int firstCoefficient() const { return 1 + 2 * static_cast<int>(values.size()); }
    /** Whether it matters, beyond the coefficients, which particle is 1. */
    bool isSided() const { return kind == PairRecipe::Kind::Value || !values.empty(); }

    const PairRecipe::Kind kind;
    /** Whether the coefficients are simply the traits, so that nothing is kept for each pair of types. */
    const bool readsTraits;
    /** Whether that would be precise. */
    bool mixesInFloats = false;
    /** Those that it reads: the parameters that differ between particles, and the recipe's values. */
    std::vector<int> parameters, values;
    /** From those parameters, given twice, to the traits: first those read of particle 1, then of 2. */
    Program ofParticle;
    int numTraits = 0, numTraitsOfOne = 0;
    /** From the traits to the coefficients. */
    Program ofTypes;
    int numCoefficients = 0;
    /**
     * From r², each value of particles 1 and 2, and the coefficients. The first leaves out an energy. The
     * first two are for floats, and give NaN for a pair that rounding may have put on the wrong side of a
     * step.
     */
    Program derivatives, whole, precise;
    int numDerivatives = 0, numOutputs = 0;

private:
    void makePrograms(const Mixing& mixing, std::vector<int> inputs, const std::vector<int>& outputs,
                      const std::array<std::vector<int>, 2>& parameterNodes);

    Graph graph;
    std::vector<int> globalNodes, outputNodes;
    int squareNode = 0;
    std::vector<double> globalValues;
    bool hasGlobals = false;
};

} // namespace OpenMMDirac
