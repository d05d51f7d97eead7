#pragma once

#include "openmm/OpenMMException.h"

#include <sstream>

namespace OpenMMDirac {

/** The parts, written one after another. */
template <class... Parts>
std::string joinWords(const Parts&... parts) {
    std::ostringstream text;
    (text << ... << parts);
    return text.str();
}

/** Throw an OpenMMException with that message. */
template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
    throw OpenMM::OpenMMException(joinWords(parts...));
}

} // namespace OpenMMDirac
