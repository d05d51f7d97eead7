#include "forces/bonded/TermGeometry.h"

#include "numbers/Error.h"

namespace OpenMMDirac {
namespace {

/** The points at the start and end of each arm of a Primitive. */
constexpr TermTrace::Ends armEnds[]{{1, 0}, {1, 2}, {3, 2}};

Triple differenceOf(Graph& graph, const Triple& a, const Triple& b) {
    return {graph.subtract(a[0], b[0]), graph.subtract(a[1], b[1]), graph.subtract(a[2], b[2])};
}

/** Of any point but the second, from the second. */
Triple offsetOf(Graph& graph, const std::vector<Triple>& arms, std::size_t point) {
    return point == 3 ? differenceOf(graph, arms[1], arms[2]) : arms[point / 2];
}

} // namespace

TermGeometry::TermGeometry(Algebra& algebra, bool isPeriodic)
    : algebra(algebra), graph(algebra.graph), isPeriodic(isPeriodic) {
    trace.virial.assign(9, graph.constant(0));
    // They are columns, though the same in all rows, so that no coefficient goes stale when the box changes.
    for (int& node : trace.box)
        node = graph.input(Level::Geometry);
}

void TermGeometry::nameMeasure(const std::string& name, const std::vector<int>& places) {
    names[name] = measurePlaces(places);
}

void TermGeometry::namePosition(int place, const std::string& suffix) {
    const Triple position = vectorBetween(TermLayout::origin, place);
    positions[place] = numDirections;
    for (int axis = 0; axis < 3; axis++) {
        algebra.setSlope(position[axis], numDirections++, algebra.number(1));
        names["xyz"[axis] + suffix] = algebra.of(position[axis]);
    }
}

void TermGeometry::allowMeasuresOf(const std::vector<std::string>& placeNames) {
    const auto ofNames = [this, placeNames](const std::vector<std::string>& arguments) {
        std::vector<int> places;
        for (const std::string& name : arguments) {
            const auto found = std::find(placeNames.begin(), placeNames.end(), name);
            if (found == placeNames.end())
                fail("unknown particle ", name);
            places.push_back(static_cast<int>(found - placeNames.begin()));
        }
        return measurePlaces(places);
    };
    functions["distance"] = {2, {}, ofNames};
    functions["angle"] = {3, {}, ofNames};
    functions["dihedral"] = {4, {}, ofNames};
}

void TermGeometry::allowMeasureOfPoints(const std::string& name, int numPoints) {
    functions[name] = {3 * numPoints, [this](const std::vector<Sum>& x) { return measurePoints(x); }, {}};
}

const Triple& TermGeometry::vectorBetween(int from, int to) {
    const auto [entry, isNew] = trace.vectors.try_emplace({from, to});
    if (isNew)
        for (int& node : entry->second)
            node = graph.input(Level::Geometry);
    return entry->second;
}

Triple TermGeometry::nearestImage(Triple vector) {
    const auto [xx, yy, zz, xy, xz, yz] = trace.box;
    const std::array<Triple, 3> edges{{{xx, -1, -1}, {xy, yy, -1}, {xz, yz, zz}}};
    for (int edge = 2; edge >= 0; edge--) {
        const int fraction = graph.apply(Op::Divide, vector[edge], edges[edge][edge]);
        const int periods = graph.apply(Op::Floor, graph.add(fraction, graph.constant(0.5)));
        for (int axis = 0; axis <= edge; axis++)
            vector[axis] = graph.subtract(vector[axis], graph.multiply(periods, edges[edge][axis]));
    }
    return vector;
}

Sum TermGeometry::measurePlaces(std::vector<int> places) {
    // Each measure is the same backwards, and is then computed once. A distance takes any vector that exists.
    if (places.front() > places.back())
        std::reverse(places.begin(), places.end());
    if (places.size() == 2 && trace.vectors.count({places[0], places[1]}) != 0)
        std::swap(places[0], places[1]);
    std::vector<Triple> arms;
    for (std::size_t k = 0; k + 1 < places.size(); k++)
        arms.push_back(vectorBetween(places[armEnds[k].first], places[armEnds[k].second]));
    if (arms.size() == 1)
        return record({Primitive::distance(algebra, arms[0], numDirections++), arms, places, {}});
    std::vector<int>& columns = trace.turns[places];
    while (static_cast<int>(columns.size()) < TermLayout::Turn::columnsFor(static_cast<int>(arms.size())))
        columns.push_back(graph.input(Level::Geometry));
    return record({Primitive::turnFrom(algebra, columns, numDirections++), arms, places, {}});
}

Sum TermGeometry::measurePoints(const std::vector<Sum>& coordinates) {
    const auto between = [&](int from, int to) {
        Sums vector;
        for (int axis = 0; axis < 3; axis++)
            vector[axis] = algebra.subtract(coordinates[3 * to + axis], coordinates[3 * from + axis]);
        return vector;
    };
    const int numPoints = static_cast<int>(coordinates.size()) / 3;
    std::vector<Sums> offsets(numPoints);
    std::vector<Triple> arms;
    for (int point = 0; point < numPoints; point++)
        offsets[point] = between(1, point);
    for (int k = 0; k + 1 < numPoints; k++) {
        const Triple arm = emit(between(armEnds[k].first, armEnds[k].second));
        arms.push_back(isPeriodic ? nearestImage(arm) : arm);
    }
    const int direction = numDirections++;
    return record({numPoints == 2 ? Primitive::distance(algebra, arms[0], direction)
                                  : Primitive::turnOf(algebra, arms, direction),
                   arms,
                   {},
                   std::move(offsets)});
}

Triple TermGeometry::emit(const Sums& vector) {
    return {algebra.emit(vector[0]), algebra.emit(vector[1]), algebra.emit(vector[2])};
}

/** One that is there already has kept its slopes, and so its claim to the derivative. */
Sum TermGeometry::record(Measure measure) {
    const int node = measure.primitive.node;
    measures.emplace(node, std::move(measure));
    return algebra.of(node);
}

void TermGeometry::addToVirial(int scale, const Triple& force, const Triple& lever) {
    for (int entry = 0; entry < 9; entry++)
        trace.virial[entry] =
            graph.multiplyAdd(graph.multiply(scale, force[entry / 3]), lever[entry % 3], trace.virial[entry]);
}

const TermTrace& TermGeometry::differentiate(const Sum& energy) {
    const int zero = graph.constant(0), one = graph.constant(1), minusOne = graph.constant(-1);
    // The energy, and the coordinates of computed points, each with the force that acts on it.
    std::vector<std::pair<int, Sum>> links{{minusOne, energy}};
    const auto forceIn = [&](int direction, int sign) {
        int total = zero;
        for (const auto& [force, value] : links)
            if (const Sum slope = algebra.differentiate(value, direction); !slope.empty())
                total = graph.multiplyAdd(graph.multiply(sign, force), algebra.emit(slope), total);
        return total;
    };
    for (auto entry = measures.rbegin(); entry != measures.rend(); ++entry) {
        const Measure& m = entry->second;
        const int slope = forceIn(m.primitive.direction, minusOne);
        const auto pushes = m.primitive.pushes(graph, slope);
        for (std::size_t point = 0; point < pushes.size() && !graph.equals(slope, 0); point++) {
            const auto& [scale, along] = pushes[point];
            if (!m.places.empty())
                trace.pushes[m.places[point]].push_back(pushes[point]);
            if (point == 1)
                continue;
            Triple lever = offsetOf(graph, m.arms, point);
            if (m.places.empty()) {
                // The positions answer for the offset, which leaves the whole periods to its image.
                lever = differenceOf(graph, lever, emit(m.offsets[point]));
                for (int axis = 0; axis < 3; axis++)
                    links.emplace_back(graph.multiply(scale, along[axis]), m.offsets[point][axis]);
            }
            if (!m.places.empty() || isPeriodic)
                addToVirial(scale, along, lever);
        }
    }
    for (const auto& [place, first] : positions)
        if (const Triple force{forceIn(first, one), forceIn(first + 1, one), forceIn(first + 2, one)};
            force != Triple{zero, zero, zero}) {
            trace.pushes[place].emplace_back(one, force);
            addToVirial(one, force, vectorBetween(TermLayout::origin, place));
        }
    trace.energy = algebra.emit(energy);
    return trace;
}

} // namespace OpenMMDirac
