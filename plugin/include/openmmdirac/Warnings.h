#pragma once

#include <string>

namespace OpenMMDirac {

/** Is called on the thread that steps. If it throws, no further step of that call is taken. */
using WarningHandler = void (*)(const std::string& message);

/** Choose where warnings go. Null, the default, writes them to standard error. */
void setWarningHandler(WarningHandler handler);

/** Pass a message to the handler. */
void warn(const std::string& message);

} // namespace OpenMMDirac
