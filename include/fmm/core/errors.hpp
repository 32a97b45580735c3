// Error messages.
#pragma once

#include <array>
#include <charconv>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Part>
void append_part(std::string& text, const Part& part) {
  if constexpr (std::is_arithmetic_v<Part>) {
    std::array<char, 48> digits{};
    text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), part).ptr);
  } else {
    text += part;
  }
}

/// Throws an `Error` whose message is the strings and numbers in `parts`.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(Parts... parts) {
  std::string text = "fmm: ";
  (append_part(text, parts), ...);
  throw Error(text);
}

}  // namespace fmm::inline FMM_ABI::detail
