#pragma once

#include <iosfwd>
#include <map>
#include <string>
#include <vector>

namespace OpenMMDirac::Tests {

/** A platform with one choice of its properties. */
struct Device {
    std::string name, platform;
    std::map<std::string, std::string> properties;
    /** The cap on the CPU platform's instruction set, or empty. */
    std::string simd;
    /** The relative precision of the stored coordinates, and of the forces. */
    double coordinateEpsilon, forceEpsilon;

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
std::vector<Device> allDevices();

} // namespace OpenMMDirac::Tests
