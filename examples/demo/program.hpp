#pragma once

#include <iosfwd>
#include <span>
#include <string>

#include "progress_line.hpp"

namespace demo {

/// Runs the demo on the words after the program's name. Returns the exit status: 0, 1 for bad
/// input, or 2 for a bad command line. Progress goes to `progress`, unless that is null.
int run(std::span<const std::string> words, std::ostream& out, std::ostream& errors,
        ProgressLine* progress = nullptr);

}  // namespace demo
