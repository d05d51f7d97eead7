#include "forces/pairs/PairFormula.h"

#include "forces/expressions/Parser.h"
#include "forces/pairs/FloatForm.h"
#include "forces/pairs/FloatRun.h"
#include "forces/pairs/Interval.h"
#include "forces/pairs/Mixing.h"

#include <set>

namespace OpenMMDirac {
namespace {

using NamedSums = std::map<std::string, Sum>;

/** Append the first nodes that pass a test on the way back from some outputs, unless they are there. */
template <class Test>
void appendFrontier(const Graph& graph, const std::vector<int>& outputs, Test test, std::vector<int>& found) {
    const std::set<int> known(found.begin(), found.end());
    std::vector<bool> isRead(graph.size());
    for (const int node : outputs)
        isRead[node] = true;
    for (int node = graph.size() - 1; node >= 0; node--) {
        if (isRead[node] && test(node) && known.count(node) == 0)
            found.push_back(node);
        for (const int argument : graph[node].arguments)
            if (argument >= 0 && isRead[node] && !test(node))
                isRead[argument] = true;
    }
}

/** Gives names to all that a recipe's texts may read. */
struct PairNames {
    PairNames(Algebra& algebra, const Expression& expression, const PairRecipe& recipe)
        : algebra(algebra), expression(expression) {
        Graph& graph = algebra.graph;
        for (const std::string& name : expression.globalNames)
            shared.emplace(name, algebra.of(globalNodes.emplace_back(graph.input(Level::Global))));
        for (std::size_t k = 0; k < expression.parameterNames.size(); k++)
            if (expression.varies(k))
                varying.push_back(static_cast<int>(k));
        for (int side = 0; side < 2; side++)
            nameParticle(recipe, side);
        square = graph.input(Level::Geometry);
        const int r = graph.apply(Op::Sqrt, square);
        // The direction is (1/r) d/dr, in which even powers of r stay even.
        algebra.setSlope(r, 0, algebra.power(algebra.of(r), -1));
        shared["r"] = shared[trueDistanceName] = algebra.of(r);
    }

    void nameParticle(const PairRecipe& recipe, int side) {
        Graph& graph = algebra.graph;
        for (int k = 0; k < static_cast<int>(expression.parameterNames.size()); k++)
            own[side][expression.parameterNames[k]] = algebra.of(
                std::binary_search(varying.begin(), varying.end(), k)
                    ? parameterNodes[side].emplace_back(graph.input(Level::Coefficient))
                    : graph.constant(expression.parameters.empty() ? 1 : expression.parameters[k]));
        NamedSums given = own[side];
        given.insert(shared.begin(), shared.end());
        for (const auto& [name, text] : recipe.derived)
            own[side][name] = parse(algebra, text, given, expression.tableNames);
        for (std::size_t k = 0; k < recipe.valueNames.size(); k++) {
            const int node = valueNodes[side].emplace_back(graph.input(Level::Geometry));
            algebra.setSlope(node, 1 + 2 * k + side, algebra.number(1));
            own[side][recipe.valueNames[k]] = algebra.of(node);
        }
    }

    /** The sum of some texts, in which particle 1 is this side. */
    Sum read(const std::vector<std::string>& texts, int one) {
        NamedSums names = shared;
        for (int side = 0; side < 2; side++)
            for (const auto& [name, value] : own[side])
                names[name + (side == one ? "1" : "2")] = value;
        Sum total;
        for (const std::string& text : texts)
            total = algebra.add(total, parse(algebra, text, names, expression.tableNames));
        return total;
    }

    /** By the variable of this name and direction. That by r is a slope. */
    int derivative(const PairRecipe& recipe, const Sum& function, const std::string& name, int direction,
                   int one = 0) {
        const auto given = recipe.derivatives.find(name);
        if (given == recipe.derivatives.end())
            return algebra.emit(algebra.differentiate(function, direction));
        const Sum known = read({given->second}, one);
        return algebra.emit(direction == 0 ? algebra.divide(known, shared["r"]) : known);
    }

    Algebra& algebra;
    const Expression& expression;
    NamedSums shared;
    std::array<NamedSums, 2> own;
    std::vector<int> globalNodes, varying;
    std::array<std::vector<int>, 2> parameterNodes, valueNodes;
    int square;
};

} // namespace

PairFormula::PairFormula(const Expression& expression, const PairRecipe& recipe, bool readsTraits)
    : kind(recipe.kind), readsTraits(readsTraits) {
    graph.tables = expression.tables;
    Algebra algebra(graph);
    PairNames names(algebra, expression, recipe);
    globalNodes = names.globalNodes;
    const Sum function = names.read(recipe.texts, 0);
    std::vector<int> inputs{names.square}, outputs{names.derivative(recipe, function, "r", 0)};
    const int itself = algebra.emit(function);
    if (kind == PairRecipe::Kind::Value) {
        const Sum reversed = names.read(recipe.texts, 1);
        outputs.insert(outputs.end(),
                       {names.derivative(recipe, reversed, "r", 0, 1), itself, algebra.emit(reversed)});
        numDerivatives = 2;
    } else {
        const std::vector<bool> isRead = graph.neededBy({outputs[0], itself});
        for (int k = 0; k < static_cast<int>(recipe.valueNames.size()); k++)
            if (isRead[names.valueNodes[0][k]] || isRead[names.valueNodes[1][k]])
                values.push_back(k);
        for (const int k : values)
            for (int side = 0; side < 2; side++) {
                inputs.push_back(names.valueNodes[side][k]);
                outputs.push_back(names.derivative(
                    recipe, function, recipe.valueNames[k] + (side == 0 ? "1" : "2"), 1 + 2 * k + side));
            }
        numDerivatives = static_cast<int>(outputs.size());
        outputs.push_back(itself);
    }
    numOutputs = static_cast<int>(outputs.size());
    outputNodes = outputs;
    squareNode = names.square;

    const std::vector<bool> isRead = graph.neededBy(outputs);
    std::array<std::vector<int>, 2> parameterNodes;
    for (std::size_t k = 0; k < names.varying.size(); k++)
        if (isRead[names.parameterNodes[0][k]] || isRead[names.parameterNodes[1][k]]) {
            parameters.push_back(names.varying[k]);
            for (int side = 0; side < 2; side++)
                parameterNodes[side].push_back(names.parameterNodes[side][k]);
        }
    const Mixing mixing(graph, expression, parameters, parameterNodes);
    mixesInFloats = mixing.suitsFloats(outputs);
    makePrograms(mixing, inputs, outputs, parameterNodes);
}

void PairFormula::makePrograms(const Mixing& mixing, std::vector<int> inputs, const std::vector<int>& outputs,
                               const std::array<std::vector<int>, 2>& parameterNodes) {
    const std::vector<int> slopes(outputs.begin(), outputs.begin() + numDerivatives);
    std::vector<int> traits;
    for (const int side : {0, 1}) {
        numTraitsOfOne = static_cast<int>(traits.size());
        std::vector<int> own;
        const auto isTrait = [&](int node) { return mixing.isTrait(node, side); };
        appendFrontier(graph, outputs, isTrait, own);
        if (readsTraits)
            own = mixing.withoutProducts(own);
        traits.insert(traits.end(), own.begin(), own.end());
    }
    numTraits = static_cast<int>(traits.size());

    // Reading four more coefficients costs as much as dozens of products, in which floats lose little.
    const auto isCoefficient = [&](int node) { return mixing.isCoefficient(node); };
    const auto isFactor = [&](int node) { return isCoefficient(node) && !mixing.isProduct(node); };
    const auto countFours = [&](const auto& test) {
        std::vector<int> found;
        appendFrontier(graph, slopes, test, found);
        return (found.size() + 3) / 4;
    };
    const bool readsFactors = countFours(isFactor) < countFours(isCoefficient);
    const auto isRead = [&](int node) { return readsFactors ? isFactor(node) : isCoefficient(node); };

    // The derivatives' own coefficients come first, so that a step reads no others.
    if (readsTraits)
        inputs.insert(inputs.end(), traits.begin(), traits.end());
    else
        appendFrontier(graph, slopes, isRead, inputs);
    // Both come from one rewriting, so that the forces have the same bits with the energy and without.
    const std::vector<int> quick = withFewerDivisions(graph, squareNode, outputs);
    derivatives =
        Program(graph, inputs, guardedAtSteps(graph, {quick.begin(), quick.begin() + numDerivatives}));
    if (!readsTraits)
        appendFrontier(graph, outputs, isRead, inputs);
    whole = Program(graph, inputs, guardedAtSteps(graph, quick));
    precise = Program(graph, inputs, outputs);
    const std::vector<int> coefficients(inputs.begin() + firstCoefficient(), inputs.end());
    numCoefficients = static_cast<int>(coefficients.size());

    std::vector<int> given = parameterNodes[0];
    given.insert(given.end(), parameterNodes[1].begin(), parameterNodes[1].end());
    ofParticle = Program(graph, given, traits);
    ofTypes = Program(graph, traits, coefficients);
}

double PairFormula::range(double cutoff) const {
    // In coarse steps, so that a parameter that creeps seldom needs a new list. A small gain would not make
    // up for a list that can no longer be shared.
    constexpr int numSteps = 32;
    const auto vanishesFrom = [&](int step) {
        const double from = cutoff * step / numSteps;
        const std::vector<Interval> bounds = boundsOf(graph, squareNode, {from * from, cutoff * cutoff});
        return std::all_of(outputNodes.begin(), outputNodes.end(),
                           [&](int node) { return bounds[node].isZero(); });
    };
    int step = 28;
    if (std::isinf(cutoff) || !vanishesFrom(step))
        return cutoff;
    while (step > 1 && vanishesFrom(step - 1))
        step--;
    return cutoff * step / numSteps;
}

bool PairFormula::setGlobals(const std::vector<double>& given) {
    if (hasGlobals && given == globalValues)
        return false;
    hasGlobals = false;
    graph.refresh(globalNodes, given);
    for (Program* program : {&ofParticle, &ofTypes, &derivatives, &whole, &precise})
        program->readUniforms(graph);
    globalValues = given;
    hasGlobals = true;
    return true;
}

std::vector<double> PairFormula::fingerprint() const {
    std::vector<double> print;
    for (const Program* program : {&ofParticle, &ofTypes})
        for (const int node : program->uniforms)
            print.push_back(graph[node].value);
    for (const int node : whole.uniforms)
        print.push_back(graph[node].value == 0 ? 0 : 1);
    return print;
}

bool PairFormula::fitsFloats() const {
    return std::none_of(whole.uniforms.begin(), whole.uniforms.end(), [&](int node) {
        return std::isfinite(graph[node].value) && std::isnan(toFloatOrNaN(graph[node].value));
    });
}

bool PairFormula::vanishes(std::uint32_t zeros) const {
    for (int output = numDerivatives; output < numOutputs; output++) {
        std::vector<char> isZero(precise.numInputs);
        for (int c = 0; c < std::min(numCoefficients, 32); c++)
            isZero[firstCoefficient() + c] = static_cast<char>(zeros >> c & 1U);
        if (!precise.vanishes(output, isZero))
            return false;
    }
    return true;
}

} // namespace OpenMMDirac
