#pragma once

#include "Devices.h"

#include <gtest/gtest.h>

namespace OpenMMDirac::Tests {

/** Runs a test on each device, or reports why it cannot. */
class DeviceTest : public testing::TestWithParam<Device> {
protected:
    static const Device& device() { return GetParam(); }

    void SetUp() override {
        if (const std::string reason = device().whyAbsent(); !reason.empty())
            GTEST_SKIP() << device().name << ": " << reason;
    }
};

} // namespace OpenMMDirac::Tests

/** Declare a suite for TEST_P. ctest tells host from GPU tests by the device in their names. */
#define DEVICE_SUITE(suite, devices)                                                                         \
    using suite = DeviceTest; /* NOLINT(bugprone-macro-parentheses): it is a name */                         \
    INSTANTIATE_TEST_SUITE_P(, suite, testing::ValuesIn(devices), testing::PrintToStringParamName())
