#include "reader.hpp"

#include <cerrno>
#include <fstream>
#include <iterator>
#include <string>
#include <system_error>

#include "pqr.hpp"
#include "table.hpp"
#include "text.hpp"
#include "twins.hpp"
#include "xyz.hpp"

namespace demo {
namespace {

std::string read_bytes(const std::filesystem::path& file) {
  if (std::filesystem::is_directory(file)) throw InputError("this is a folder, not a file");
  std::ifstream stream(file, std::ios::binary);
  if (!stream) throw InputError(std::generic_category().message(errno));
  return {std::istreambuf_iterator<char>(stream), {}};
}

}  // namespace

Structure parse_structure(std::string_view bytes, const std::optional<Cell>& cell) {
  const std::string text = decode(bytes);
  const auto lines = split_lines(text);
  if (lines.empty()) throw InputError("the file is empty");
  Structure structure = is_pqr(lines)            ? read_pqr(lines)
                        : is_extended_xyz(lines) ? read_extended_xyz(lines)
                                                 : Structure{read_table(lines)};
  if (structure.charges.empty()) {
    throw InputError(lines.back().number, "the file ends with no ATOM record and no row x y z q");
  }
  require_distinct(structure.charges);
  if (cell) structure.lattice = cell;
  if (structure.lattice) require_distinct_images(structure.charges, *structure.lattice);
  return structure;
}

Structure read_structure(const std::filesystem::path& file, const std::optional<Cell>& cell) {
  try {
    return parse_structure(read_bytes(file), cell);
  } catch (const InputError& error) {
    throw InputError(file.string() + ": " + error.what());
  }
}

}  // namespace demo
