#include "forces/bonded/TermTrace.h"

#include <set>

namespace OpenMMDirac {
namespace {

template <class Nodes>
int appendTo(std::vector<int>& columns, const Nodes& nodes) {
    columns.insert(columns.end(), nodes.begin(), nodes.end());
    return static_cast<int>(columns.size() - nodes.size());
}

/** A lone push along a vector that is read is multiplied out only as it is added to the forces. */
TermLayout::Push layOutPush(Graph& graph, int place, const std::vector<std::pair<int, Triple>>& parts,
                            const std::vector<int>& variables, std::vector<int>& outputs) {
    const auto& [scale, along] = parts.front();
    const auto input = std::search(variables.begin(), variables.end(), along.begin(), along.end());
    if (parts.size() == 1 && input != variables.end()) {
        const auto output =
            static_cast<int>(std::find(outputs.begin(), outputs.end(), scale) - outputs.begin());
        if (output == static_cast<int>(outputs.size()))
            outputs.push_back(scale);
        return {place, static_cast<int>(input - variables.begin()), output};
    }
    Triple force{};
    force.fill(graph.constant(0));
    for (const auto& [number, vector] : parts)
        for (int axis = 0; axis < 3; axis++)
            force[axis] = graph.multiplyAdd(number, vector[axis], force[axis]);
    return {place, -1, appendTo(outputs, force)};
}

} // namespace

TermLayout TermTrace::layOut(Graph& graph, std::vector<int>& variables, std::vector<int>& outputs) const {
    std::vector<int> results{energy};
    std::set<int> places;
    for (const auto& [place, parts] : pushes) {
        places.insert(place);
        for (const auto& [number, vector] : parts)
            results.insert(results.end(), {number, vector[0], vector[1], vector[2]});
    }
    const std::vector<bool> isNeededInStep = graph.neededBy(results);
    results.insert(results.end(), virial.begin(), virial.end());
    const std::vector<bool> isNeeded = graph.neededBy(results);
    const auto anyIsIn = [](const auto& nodes, const std::vector<bool>& set) {
        return std::any_of(nodes.begin(), nodes.end(), [&](int node) { return set[node]; });
    };

    TermLayout layout;
    for (const auto& [ends, nodes] : vectors)
        if (anyIsIn(nodes, isNeeded)) {
            appendTo(variables, nodes);
            layout.vectors.push_back({ends.first, ends.second, !anyIsIn(nodes, isNeededInStep)});
            places.insert({ends.first, ends.second});
        }
    for (const auto& [own, columns] : turns)
        if (anyIsIn(columns, isNeeded)) {
            layout.turns.push_back({own, appendTo(variables, columns), isNeeded[columns[1]]});
            places.insert(own.begin(), own.end());
        }
    layout.readsBox = anyIsIn(box, isNeeded);
    if (layout.readsBox)
        appendTo(variables, box);
    for (const auto& [place, parts] : pushes)
        layout.pushes.push_back(layOutPush(graph, place, parts, variables, outputs));
    places.erase(TermLayout::origin);
    layout.places.assign(places.begin(), places.end());
    layout.numVariables = static_cast<int>(variables.size());
    layout.energyOutput = static_cast<int>(outputs.size());
    return layout;
}

} // namespace OpenMMDirac
