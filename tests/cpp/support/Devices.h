#pragma once

#include <iosfwd>
#include <map>
#include <string>
#include <vector>

namespace OpenMMDirac::Tests {

/** What the manual says that a device can reach. All are relative. */
struct Accuracy {
    /** The rounding of stored coordinates, and of forces. */
    double coordinates, forces;
    double smallestTolerance;
    /** What stands in for zero in Dirac friction, as a share of a molecule's largest rate. */
    double leastFriction;
};

/** A platform with one choice of its properties. */
struct Device {
    std::string name, platform;
    std::map<std::string, std::string> properties;
    /** The cap on the CPU platform's instruction set, or empty. */
    std::string simd;
    Accuracy accuracy;

    bool isHost() const { return platform == "Reference" || platform == "CPU"; }
    /** Empty if the tests can run here. */
    std::string whyAbsent() const;
};

std::ostream& operator<<(std::ostream& stream, const Device& device);

const Device& referenceDevice();
/** Reference, and the CPU platform with one thread and its best instruction set. */
std::vector<Device> hostPlatforms();
/** Reference, and the CPU platform with each instruction set and with two threads. */
std::vector<Device> hostDevices();
/** Without those that have one of these words in their name. */
std::vector<Device> allDevices(const std::vector<std::string>& except = {});

} // namespace OpenMMDirac::Tests
