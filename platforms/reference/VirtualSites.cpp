#include "VirtualSites.h"

#include "context/Registry.h"
#include "openmm/VirtualSite.h"

namespace OpenMMDirac {

using OpenMM::Vec3;

VirtualSites::VirtualSites(OpenMM::ContextImpl& context)
    : system(context.getSystem()),
      data(*static_cast<OpenMM::ReferencePlatform::PlatformData*>(context.getPlatformData())) {
    for (int particle = 0; particle < system.getNumParticles() && areRead; particle++)
        areRead = !system.isVirtualSite(particle) || read(particle);
}

std::shared_ptr<const VirtualSites> VirtualSites::of(OpenMM::ContextImpl& context) {
    return sharedBy<VirtualSites>(context);
}

bool VirtualSites::read(int particle) {
    const OpenMM::VirtualSite& given = system.getVirtualSite(particle);
    Site site{particle, {}, {}, false};
    if (const auto* two = dynamic_cast<const OpenMM::TwoParticleAverageSite*>(&given))
        site.weights = {two->getWeight(0), two->getWeight(1), 0};
    else if (const auto* three = dynamic_cast<const OpenMM::ThreeParticleAverageSite*>(&given))
        site.weights = {three->getWeight(0), three->getWeight(1), three->getWeight(2)};
    else if (const auto* lifted = dynamic_cast<const OpenMM::OutOfPlaneSite*>(&given))
        site = {particle, {}, {lifted->getWeight12(), lifted->getWeight13(), lifted->getWeightCross()}, true};
    else
        return false;
    for (int k = 0; k < 3; k++) {
        site.parents[k] = given.getParticle(k % given.getNumParticles());
        if (system.isVirtualSite(site.parents[k]))
            return false;
    }
    sites.push_back(site);
    return true;
}

void VirtualSites::place() const {
    std::vector<Vec3>& x = *data.positions;
    if (!areRead)
        return data.virtualSites->computePositions(system, x, data.periodicBoxVectors);
    for (const auto& [particle, parents, w, isOutOfPlane] : sites) {
        const Vec3 origin = x[parents[0]], u = x[parents[1]] - origin, v = x[parents[2]] - origin;
        x[particle] = isOutOfPlane ? origin + u * w[0] + v * w[1] + u.cross(v) * w[2]
                                   : origin * w[0] + x[parents[1]] * w[1] + x[parents[2]] * w[2];
    }
}

void VirtualSites::spreadForces() const {
    const std::vector<Vec3>& x = *data.positions;
    std::vector<Vec3>& forces = *data.forces;
    if (!areRead)
        return data.virtualSites->distributeForces(system, x, forces, data.periodicBoxVectors);
    for (const auto& [particle, parents, w, isOutOfPlane] : sites) {
        const Vec3 force = forces[particle];
        std::array<Vec3, 3> shares{force * w[0], force * w[1], force * w[2]};
        if (isOutOfPlane) {
            const Vec3 u = x[parents[1]] - x[parents[0]], v = x[parents[2]] - x[parents[0]];
            const Vec3 second = shares[0] + v.cross(shares[2]), third = shares[1] + shares[2].cross(u);
            shares = {force - second - third, second, third};
        }
        for (int k = 0; k < 3; k++)
            forces[parents[k]] += shares[k];
    }
}

} // namespace OpenMMDirac
