// Reads and writes the structs of a caller that was compiled for an earlier or a later release.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "errors.hpp"
#include "fmm/fmm.h"

namespace fmm_c {

/// The size of a struct in its first release. Specialise it when a struct grows. The first member
/// that a release adds must not lie in the padding that the struct ended with, which callers do not
/// clear.
template <class Struct>
inline constexpr std::size_t first_size = sizeof(Struct);
template <>
inline constexpr std::size_t first_size<fmm_kernel> = offsetof(fmm_kernel, length);
template <>
inline constexpr std::size_t first_size<fmm_points> = offsetof(fmm_points, widths);
template <>
inline constexpr std::size_t first_size<fmm_options> = offsetof(fmm_options, per_target);
template <>
inline constexpr std::size_t first_size<fmm_outputs> = offsetof(fmm_outputs, virial);
template <>
inline constexpr std::size_t first_size<fmm_report> = offsetof(fmm_report, worst_error);
template <>
inline constexpr std::size_t first_size<fmm_stats> = offsetof(fmm_stats, method);

/// A size beyond this was never set.
inline constexpr std::size_t largest_size = 1024;

template <class Struct>
std::size_t checked_size(const Struct* given, const char* name) {
  if (given == nullptr) refuse(name, " is null");
  if (given->size < first_size<Struct> || given->size > largest_size) {
    refuse(name, "->size is ", given->size, ", but must be sizeof(fmm_", name, ")");
  }
  return given->size;
}

/// Members that the caller lacks are 0. Those that the library lacks must be.
template <class Struct>
Struct read_struct(const Struct* given, const char* name) {
  const std::size_t size = checked_size(given, name);
  const std::size_t known = std::min(size, sizeof(Struct));
  const auto* bytes = reinterpret_cast<const unsigned char*>(given);
  if (std::any_of(bytes + known, bytes + size, [](unsigned char byte) { return byte != 0; })) {
    refuse(name, " sets a member that version ", fmm_version(), " of the library does not have");
  }
  Struct read{};
  std::memcpy(&read, given, known);
  return read;
}

/// Members that the library lacks become 0.
template <class Struct>
void write_struct(Struct from, Struct* to, const char* name) {
  from.size = checked_size(to, name);
  std::memset(to, 0, from.size);
  std::memcpy(to, &from, std::min(from.size, sizeof(Struct)));
}

}  // namespace fmm_c
