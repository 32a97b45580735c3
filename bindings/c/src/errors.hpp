// The exceptions that the interface itself throws.
#pragma once

#include <stdexcept>
#include <string>
#include <type_traits>

namespace fmm_c {

struct NotBuilt : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Cancelled : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Throws an `Error` whose message is the strings and integers in `parts`.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn]] void refuse(Parts... parts) {
  const auto text = []<class Part>(Part part) {
    if constexpr (std::is_integral_v<Part>) {
      return std::to_string(part);
    } else {
      return std::string(part);
    }
  };
  throw Error((std::string("fmm: ") + ... + text(parts)));
}

}  // namespace fmm_c
