#include "forces/bonded/TermSums.h"

#include "numbers/InstructionSet.h"

#include <numeric>

namespace OpenMMDirac {
namespace {

/** Several, so that a thread that is held up leaves its work to the others. */
constexpr int runsPerThread = 4;

/** As many rows as keep the columns of a program in the first cache, but enough to repay its decoding. */
int rowsFor(const Program& program) {
    constexpr int tile = tileLength<double>, cacheBytes = 28000;
    return tile * std::clamp(cacheBytes / tileBytes / std::max(program.numColumns, 1), 5, 16);
}

} // namespace

TermSums::TermSums(Crew& crew)
    : lanes(chooseForceLanes()), crew(crew), termLanes(DIRAC_UP_TO_AVX2(termLanes)),
      runs(static_cast<std::size_t>(runsPerThread) * crew.size()), scratch(crew.size()) {}

void TermSums::start(const TermFormula& of) {
    formula = &of;
    numTerms = capacity = 0;
    blockLength = rowsFor(of.forces);
    places.resize(of.layout.places.empty() ? 0 : of.layout.places.back() + 1);
    owners.clear();
    isSelfContained.clear();
    waitingPerTerm = static_cast<double>(of.layout.pushes.size());
}

void TermSums::grow() {
    capacity = 2 * capacity + 256;
    for (const int place : formula->layout.places)
        places[place].resize(std::max<std::size_t>(places[place].size(), capacity));
}

void TermSums::findOwners() {
    if (crew.size() == 1 || numTerms == 0)
        return;
    double waiting = 0;
    isSelfContained.assign(numBlocks(), 1);
    for (int run = 0; run < numRuns(); run++) {
        const int first = firstBlockOf(run) * blockLength,
                  last = std::min(firstBlockOf(run + 1) * blockLength, numTerms);
        for (const TermLayout::Push& push : formula->layout.pushes)
            for (int term = first; term < last; term++) {
                const std::size_t particle = places[push.place][term];
                if (particle >= owners.size())
                    owners.resize(2 * particle + 1, -1);
                if (owners[particle] < 0)
                    owners[particle] = run;
                if (owners[particle] != run) {
                    waiting++;
                    isSelfContained[term / blockLength] = 0;
                }
            }
    }
    waitingPerTerm = waiting / numTerms;
}

void TermSums::gather(const Evaluation& request, int first, int count, Columns<double>& columns) const {
    int column = 0;
    for (const auto [from, to, isOnlyForVirial] : formula->layout.vectors) {
        if (!isOnlyForVirial || request.virial != nullptr)
            termLanes.gather(request.positions, request.box,
                             from == TermLayout::origin ? nullptr : &places[from][first], &places[to][first],
                             count, columns[column]);
        column += 3;
    }
    for (const TermLayout::Turn& turn : formula->layout.turns) {
        std::array<const int*, 4> particles{};
        std::transform(turn.places.begin(), turn.places.end(), particles.begin(),
                       [&](int place) { return &places[place][first]; });
        termLanes.measure(request.positions, request.box, turn, particles, count, columns[turn.column]);
    }
    if (!formula->layout.readsBox)
        return;
    column = formula->layout.numVariables - TermLayout::boxColumns;
    const Triangle<double>& box = request.box.vectors;
    for (const double value : {box.xx, box.yy, box.zz, box.xy, box.xz, box.yz})
        std::fill_n(columns[column++], count, value);
}

void TermSums::scatter(OpenMM::Vec3* forces, int first, int count, const Program& program,
                       Columns<double>& columns, int run) {
    // Place by place, since neighbouring terms share particles and would wait for each other's sums.
    for (const auto [place, input, output] : formula->layout.pushes) {
        const double* written = columns[program.numInputs + output];
        const Pushes pushes{&places[place][first], count, input < 0 ? written : columns[input],
                            input < 0 ? nullptr : written};
        if (run < 0) {
            termLanes.scatter(pushes, forces);
            continue;
        }
        auto& [waiting, numWaiting] = runs[run];
        if (waiting.size() < numWaiting + count)
            waiting.resize(2 * (numWaiting + count));
        numWaiting += termLanes.scatterOwn(pushes, owners.empty() ? nullptr : owners.data(), run, forces,
                                           &waiting[numWaiting]);
    }
}

double TermSums::evaluate(const Evaluation& request, const Coefficients& coefficients) {
    const TermLayout& layout = formula->layout;
    const Program& program = request.virial != nullptr ? formula->withVirial
                             : request.wantsEnergy     ? formula->withEnergy
                                                       : formula->forces;
    const int numVariables = layout.numVariables, numTotals = program.numOutputs - layout.energyOutput;
    totals.resize(numTotals > 0 ? numBlocks() : 0);
    const auto addBlocks = [&](int firstBlock, int lastBlock, int run, int thread) {
        Columns<double>& columns = scratch[thread];
        columns.fit(program);
        for (int block = firstBlock; block < lastBlock; block++) {
            const int first = block * blockLength, count = std::min(blockLength, numTerms - first);
            gather(request, first, count, columns);
            coefficients(first, count, program.numInputs - numVariables, columns[numVariables], thread);
            lanes.runInDoubles(program, columns, count);
            const bool mayWait = isSelfContained.empty() || isSelfContained[block] == 0;
            if (request.forces != nullptr)
                scatter(request.forces, first, count, program, columns, mayWait ? run : -1);
            for (int k = 0; k < numTotals; k++) {
                const double* values = columns[program.numInputs + layout.energyOutput + k];
                totals[block][k] = std::accumulate(values, values + count, 0.0);
            }
        }
    };
    // In nanoseconds. A push that waits has to cross from one core to another.
    const double gain = numTerms * (0.25 * static_cast<double>(program.code.size()) +
                                    static_cast<double>(layout.numVariables) - 4 * waitingPerTerm);
    if (crew.repays(gain)) {
        crew.forEach(numRuns(), gain, [&](int run, int thread) {
            runs[run].numWaiting = 0;
            addBlocks(firstBlockOf(run), firstBlockOf(run + 1), run, thread);
        });
        for (int run = 0; run < numRuns(); run++)
            for (std::size_t k = 0; k < runs[run].numWaiting; k++)
                request.forces[runs[run].waiting[k].particle] += runs[run].waiting[k].force;
    } else {
        addBlocks(0, numBlocks(), -1, 0);
    }
    double energy = 0;
    for (const Totals& block : totals) {
        energy += block[0];
        for (int entry = 0; entry < numTotals - 1; entry++)
            (*request.virial)[entry / 3][entry % 3] += block[1 + entry];
    }
    return request.wantsEnergy ? energy : 0;
}

} // namespace OpenMMDirac
