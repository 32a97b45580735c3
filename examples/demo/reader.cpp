#include "reader.hpp"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <iterator>
#include <string>
#include <system_error>

#include "pqr.hpp"
#include "table.hpp"
#include "text.hpp"

namespace demo {
namespace {

// The library skips a pair at distance zero, which would hide an infinite energy.
void require_distinct(Charges charges) {
  std::ranges::stable_sort(charges, {}, &Charge::position);
  const auto twin = std::ranges::adjacent_find(charges, {}, &Charge::position);
  if (twin != charges.end()) {
    throw InputError(twin[1].line, "the same position as on line " + std::to_string(twin->line) +
                                       "; remove or merge one of the two charges");
  }
}

std::string read_bytes(const std::filesystem::path& file) {
  if (std::filesystem::is_directory(file)) throw InputError("this is a folder, not a file");
  std::ifstream stream(file, std::ios::binary);
  if (!stream) throw InputError(std::generic_category().message(errno));
  return {std::istreambuf_iterator<char>(stream), {}};
}

}  // namespace

Charges parse_charges(std::string_view bytes) {
  const std::string text = decode(bytes);
  const auto lines = split_lines(text);
  if (lines.empty()) throw InputError("the file is empty");
  Charges charges = is_pqr(lines) ? read_pqr(lines) : read_table(lines);
  if (charges.empty()) {
    throw InputError(lines.back().number, "the file ends with no ATOM record and no row x y z q");
  }
  require_distinct(charges);
  return charges;
}

Charges read_charges(const std::filesystem::path& file) {
  try {
    return parse_charges(read_bytes(file));
  } catch (const InputError& error) {
    throw InputError(file.string() + ": " + error.what());
  }
}

}  // namespace demo
