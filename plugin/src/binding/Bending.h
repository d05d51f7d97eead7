#pragma once

#include "graph/RodGraph.h"
#include "seams/AngleSeam.h"
#include "steps/Dynamics.h"

namespace OpenMMDirac {

/** Finds the filaments of the SemiImplicit scheme from the angle terms of a Context, as those change. */
class Bending {
public:
    /** The Context is being initialized. */
    Bending(OpenMM::ContextImpl& context, const OpenMM::Integrator& integrator, const RodGraph& graph,
            Dynamics& dynamics);

    /** Bring the filaments of the Dynamics up to date. Cheap if nothing has changed. */
    void follow();

private:
    void findFilaments(int groups);
    void warnOfBranches();
    void warnOfSlowRings();

    OpenMM::ContextImpl& context;
    const OpenMM::Integrator& integrator;
    const RodGraph& graph;
    Dynamics& dynamics;
    std::vector<std::shared_ptr<const AngleTerms>> forces;
    /** All that the filaments depend on, as it was when they were found and as it is. */
    std::vector<double> foundFor, present;
    /** The longest step at which the present rings have been checked, and with which frictions and rods. */
    double stepFitForRings = 0;
    std::pair<std::uint64_t, std::uint64_t> ringsCheckedFor;
    bool hasWarnedOfBranches = false, hasWarnedOfRings = false;
};

} // namespace OpenMMDirac
