#include "forces/expressions/Program.h"

#include "forces/expressions/FusedLoops.h"

namespace OpenMMDirac {

Program::Program(const Graph& graph, const std::vector<int>& inputs, const std::vector<int>& outputs)
    : numInputs(static_cast<int>(inputs.size())), numOutputs(static_cast<int>(outputs.size())),
      numColumns(numInputs + numOutputs) {
    const std::vector<bool> isNeeded = graph.neededBy(outputs, inputs);
    const int firstScratch = numColumns;
    std::map<int, int> places, lastUse;
    for (int k = 0; k < numInputs; k++) {
        places.emplace(inputs[k], k);
        if (graph[inputs[k]].level == Level::Geometry)
            firstCoefficient = k + 1;
    }
    std::vector<int> steps, vacant;
    for (int node = 0; node < graph.size(); node++)
        if (isNeeded[node] && graph[node].level > Level::Global && places.count(node) == 0) {
            steps.push_back(node);
            for (const int argument : graph[node].arguments)
                lastUse[argument] = node;
        }
    for (std::size_t k = 0; k < outputs.size(); k++)
        if (graph[outputs[k]].level > Level::Global)
            places.emplace(outputs[k], numInputs + k);
    const auto operand = [&](int node) {
        const auto [place, isNew] = places.emplace(node, ~static_cast<int>(uniforms.size()));
        if (isNew)
            uniforms.push_back(node);
        return place->second;
    };
    for (const int node : steps) {
        const Graph::Node& step = graph[node];
        Instruction line{step.op, 0, {}, step.table < 0 ? nullptr : &graph.tables[step.table]};
        // An operand that is not needed repeats the first.
        for (int k = 0; k < 3; k++)
            line.operands[k] = operand(step.arguments[step.arguments[k] < 0 ? 0 : k]);
        if (places.count(node) == 0) {
            if (vacant.empty())
                vacant.push_back(numColumns++);
            places[node] = vacant.back();
            vacant.pop_back();
        }
        line.result = places[node];
        code.push_back(line);
        for (const int argument : step.arguments)
            if (argument >= 0 && lastUse[argument] == node && places[argument] >= firstScratch) {
                vacant.push_back(places[argument]);
                lastUse[argument] = -1;
            }
    }
    for (int k = 0; k < static_cast<int>(outputs.size()); k++)
        if (const int from = operand(outputs[k]); from != numInputs + k)
            code.push_back({Op::Copy, numInputs + k, {from, from, from}, nullptr});
    readUniforms(graph);
    fused = std::make_shared<const FusedLoops>(*this);
}

void Program::readUniforms(const Graph& graph) {
    floatTiles.clear();
    doubleTiles.clear();
    for (const int node : uniforms) {
        floatTiles.insert(floatTiles.end(), tileLength<float>, static_cast<float>(graph[node].value));
        doubleTiles.insert(doubleTiles.end(), tileLength<double>, graph[node].value);
    }
}

bool Program::vanishes(int output, std::vector<char>& isZero) const {
    isZero.resize(numColumns);
    for (const Instruction& line : code) {
        const auto zero = [&](int k) {
            const int operand = line.operands[k];
            return operand >= 0 ? isZero[operand] != 0 : doubleTiles[~operand * tileLength<double>] == 0;
        };
        bool result = false;
        if (line.op == Op::Copy || line.op == Op::Divide || line.op == Op::Sqrt || line.op == Op::Abs)
            result = zero(0);
        else if (line.op == Op::Add || line.op == Op::Subtract)
            result = zero(0) && zero(1);
        else if (line.op == Op::Multiply || line.op == Op::MultiplyAdd)
            result = (zero(0) || zero(1)) && (line.op == Op::Multiply || zero(2));
        else if (line.op == Op::Select || line.op == Op::SelectBySign)
            result = zero(2) && (zero(1) || (line.op == Op::Select && zero(0)));
        isZero[line.result] = result ? 1 : 0;
    }
    return isZero[numInputs + output] != 0;
}

} // namespace OpenMMDirac
