#include "openmm/Platform.h"

#include <gtest/gtest.h>
#include <iostream>

int main(int argc, char** argv) {
    testing::InitGoogleTest(&argc, argv);
    OpenMM::Platform::loadPluginsFromDirectory(DIRAC_PLUGIN_PATH);
    // A GPU library needs a driver. Without our CPU library, Reference's kernels would pass in its place.
    for (const std::string& failure : OpenMM::Platform::getPluginLoadFailures()) {
        const auto mentions = [&](const char* word) { return failure.find(word) != std::string::npos; };
        if (mentions("OpenMMDirac") && !mentions("OpenCL") && !mentions("CUDA")) {
            std::cerr << failure << '\n';
            return 1;
        }
    }
    const int status = RUN_ALL_TESTS();
    constexpr int allSkipped = 77;
    return status == 0 && testing::UnitTest::GetInstance()->successful_test_count() == 0 ? allSkipped
                                                                                         : status;
}
