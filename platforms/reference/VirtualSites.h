#pragma once

#include "openmm/internal/ContextImpl.h"
#include "openmm/reference/ReferencePlatform.h"

#include <array>
#include <memory>

namespace OpenMMDirac {

/**
 * Places the virtual sites of a Context, and hands their forces on. OpenMM finds out the class of each site
 * anew every time, which for a rigid body takes longer than its bonded forces. So averages and out-of-plane
 * sites of real particles are read once. A System with any other site is left to OpenMM.
 */
class VirtualSites {
public:
    explicit VirtualSites(OpenMM::ContextImpl& context);
    static std::shared_ptr<const VirtualSites> of(OpenMM::ContextImpl& context);

    void place() const;
    void spreadForces() const;

private:
    struct Site {
        int particle;
        /** An average of two repeats the first, with no weight. */
        std::array<int, 3> parents;
        /** Of the parents, or out of plane, of the two arms from the first and of their cross product. */
        std::array<double, 3> weights;
        bool isOutOfPlane;
    };

    /** Returns whether it is of a kind that can be read. */
    bool read(int particle);

    const OpenMM::System& system;
    OpenMM::ReferencePlatform::PlatformData& data;
    std::vector<Site> sites;
    bool areRead = true;
};

} // namespace OpenMMDirac
