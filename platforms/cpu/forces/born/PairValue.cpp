#include "forces/born/PairValue.h"

namespace OpenMMDirac {

PairValue::PairValue(const Expression& expression, const PairRecipe& recipe,
                     const std::shared_ptr<const PairScope>& scope, NeighbourLists& lists)
    : function(expression, recipe, scope, lists), sums(*scope, lists.crew),
      valueSums(SlotSums::Numbers, sums.bands, lists.crew) {}

void PairValue::makeRoomForSlopes() {
    NeighbourList& list = function.list();
    try {
        slopes.resize(list.hasRoomForData() ? list.numParts() : 0);
        const std::size_t each = list.isDense() ? 2 * clusterLength : 2;
        for (int part = 0; part < static_cast<int>(slopes.size()); part++)
            slopes[part].resize(each * list.part(part, 0).count + widestLanes);
    } catch (const std::bad_alloc&) {
        slopes.clear();
    }
}

void PairValue::compute(const Evaluation& request, std::vector<double>& values) {
    function.prepare(request, noValues);
    makeRoomForSlopes();
    valueSums.begin(function.list().numSlots());
    function.forEachBlock({&valueSums}, [&](PairFunction::Visit& visit) {
        const float *outputs = function.evaluate(visit, true), *terms = outputs + 2L * columnLength;
        const int count = visit.block.count;
        for (std::ptrdiff_t side = 0; side < 2 && !slopes.empty(); side++)
            std::copy_n(outputs + side * columnLength, count,
                        &slopes[visit.part][2L * visit.pairsBefore + side * count]);
        SlotShare& share = valueSums.share(visit.thread);
        if (function.lanes.of(visit.block).addToSlots(visit.block, terms, share))
            return;
        function.redo(visit, terms, 2, [&](const auto& pair) {
            if (!std::isfinite(terms[pair.row]))
                share.add(pair.first, pair[2]);
            if (!std::isfinite(terms[columnLength + pair.row]))
                share.add(pair.second, pair[3]);
        });
    });
    valueSums.collect(function.list().particles(), values.data());
}

void PairValue::applyChainRule(const Evaluation& request, const std::vector<double>& derivatives) {
    // Another user of the list may have run out of memory since.
    function.prepare(request, noValues);
    if (!function.list().hasRoomForData())
        slopes.clear();
    const int* particles = function.list().particles();
    function.arrangeBySlot(derivatives, slotDerivatives);
    sums.begin(request, function.list());
    function.forEachBlock(sums.inUse(), [&](PairFunction::Visit& visit) {
        const float* firsts =
            slopes.empty() ? function.evaluate(visit, true) : &slopes[visit.part][2L * visit.pairsBefore];
        const float* seconds = firsts + (slopes.empty() ? columnLength : visit.block.count);
        alignas(64) std::array<float, columnLength> weighted;
        function.lanes.of(visit.block)
            .weigh(visit.block, firsts, seconds, slotDerivatives.data(), weighted.data());
        if (!sums.addSlopes(visit, weighted.data()))
            function.redo(visit, weighted.data(), 1, [&](const auto& pair) {
                // In the order of the particles, in case the compiler fuses a product with the sum.
                const std::array<int, 2> both{particles[pair.first], particles[pair.second]};
                const int lower = both[0] < both[1] ? 0 : 1;
                sums.addSlope(visit.thread, pair,
                              derivatives[both[lower]] * pair[lower] +
                                  derivatives[both[1 - lower]] * pair[1 - lower]);
            });
    });
    sums.collect();
}

} // namespace OpenMMDirac
