#include "xyz.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "layout.hpp"

namespace demo {
namespace {

// The value of `key`, out of its quotes or brackets. Keys within other values do not count.
std::optional<std::string_view> value_of(std::string_view key, std::string_view text) {
  for (auto equals = text.find('='); equals != std::string_view::npos; equals = text.find('=')) {
    const Fields before = split_words(text.substr(0, equals), " \t\"");
    text = trim(text.substr(equals + 1));
    const std::string_view close = text.starts_with("[[")  ? "]]"
                                   : text.starts_with('[') ? "]"
                                   : text.starts_with('{') ? "}"
                                   : text.starts_with('"') ? "\""
                                   : text.starts_with("'") ? "'"
                                                           : "";
    text.remove_prefix(close.size());
    const auto value = text.substr(0, close.empty() ? text.find_first_of(" \t") : text.find(close));
    if (!before.empty() && lower_case(before.back()) == key) return value;
    text.remove_prefix(std::min(value.size() + close.size(), text.size()));
  }
  return std::nullopt;
}

bool has_keys(const Line& line) {
  return value_of("properties", line.text).value_or("").find(':') != std::string_view::npos ||
         split_words(value_of("lattice", line.text).value_or(""), " \t,[]").size() > 1;
}

std::optional<std::size_t> to_count(std::string_view word) {
  const double count = to_number(word).value_or(0);
  if (!(count >= 1 && count < 1e15 && count == std::floor(count))) return std::nullopt;
  return static_cast<std::size_t>(count);
}

struct Columns {
  std::size_t width = 0;
  std::optional<std::size_t> position;
  std::vector<std::size_t> charges;
};

// From triples such as pos:R:3.
Columns columns_of(const Line& keys) {
  const Fields parts = split_words(value_of("properties", keys.text).value_or("pos:R:3"), ":");
  Columns columns;
  for (std::size_t i = 0; i < parts.size(); i += 3) {
    const auto count = i + 2 < parts.size() ? to_count(parts[i + 2]) : std::nullopt;
    if (!count) {
      throw InputError(keys.number,
                       "the property " + in_quotes(parts[i]) + " is not name:type:count");
    }
    const std::string name = lower_case(parts[i]);
    if ((name == "pos" || name == "positions") && count == 3) columns.position = columns.width;
    if ((name == "charge" || name == "charges" || name == "initial_charges" || name == "q") &&
        count == 1) {
      columns.charges.push_back(columns.width);
    }
    columns.width += *count;
  }
  if (!columns.position) throw InputError(keys.number, "Properties has no pos:R:3");
  if (columns.charges.empty()) {
    throw InputError(keys.number,
                     "this XYZ file has no charges; its Properties need a column charge, charges, "
                     "initial_charges or q, as in Properties=species:S:1:pos:R:3:charge:R:1");
  }
  return columns;
}

std::optional<Cell> lattice_of(const Line& keys) {
  const auto lattice = value_of("lattice", keys.text);
  const auto flags = lower_case(value_of("pbc", keys.text).value_or(lattice ? "T T T" : "F F F"));
  const Fields repeats = split_words(flags, " \t,");
  const auto all_start_with = [&](std::string_view letters) {
    return repeats.size() == 3 && std::ranges::all_of(repeats, [&](auto flag) {
             return letters.find(flag.front()) != std::string_view::npos;
           });
  };
  if (all_start_with("f0")) return std::nullopt;
  if (!all_start_with("t1")) {
    throw InputError(keys.number, "pbc is " + in_quotes(*value_of("pbc", keys.text)) +
                                      ", but the demo repeats a cell along all three axes or none");
  }
  const Fields numbers = split_words(lattice.value_or(""), " \t,[]");
  if (numbers.size() != 9) {
    throw InputError(keys.number, "Lattice has " + std::to_string(numbers.size()) +
                                      " numbers, but a periodic cell needs three vectors of three");
  }
  Cell cell;
  for (std::size_t i = 0; i < 9; ++i) cell[i / 3][i % 3] = read_number(numbers[i], "Lattice", keys);
  if (!(std::abs(volume_of(cell)) > 0)) throw InputError(keys.number, "Lattice encloses no volume");
  return cell;
}

Charges read_atoms(std::span<const Line> rows, const Columns& columns, std::size_t charge) {
  Charges atoms;
  CutDetector cut;
  for (const Line& line : rows) {
    const Fields cells = split_cells(line.text, ' ');
    if (cells.size() != columns.width) {
      throw InputError(line.number, "Properties names " + std::to_string(columns.width) +
                                        " columns, but " + in_quotes(line.text) + " has " +
                                        std::to_string(cells.size()));
    }
    const std::string_view* x = &cells[*columns.position];
    atoms.push_back(
        {{read_number(x[0], "x", line), read_number(x[1], "y", line), read_number(x[2], "z", line)},
         read_number(cells[charge], "the charge", line),
         line.number});
    cut.check(cells.back(), line);
  }
  return atoms;
}

}  // namespace

bool is_extended_xyz(const std::vector<Line>& lines) {
  return std::ranges::any_of(lines, [](const Line& line) {
    return !is_comment(line.text) && !line.text.starts_with("REMARK") && has_keys(line);
  });
}

Structure read_extended_xyz(const std::vector<Line>& all) {
  std::vector<Line> lines = all;
  std::erase_if(lines, [](const Line& line) { return is_comment(line.text); });
  const auto keys = std::ranges::find_if(lines, has_keys);
  const auto count = keys == lines.begin() ? std::nullopt : to_count(trim(keys[-1].text));
  if (!count) throw InputError(keys->number, "the line above this must hold the number of atoms");
  const std::span<const Line> rows(keys + 1, lines.end());
  if (const auto next = std::ranges::find_if(rows, has_keys); next != rows.end()) {
    throw InputError(next->number, "a second frame starts here; keep one frame in the file");
  }
  if (rows.size() != *count) {
    throw InputError(keys[-1].number, "the number of atoms is " + std::to_string(*count) +
                                          ", but " + std::to_string(rows.size()) + " rows follow");
  }

  // A program may write its initial charges as zeros, beside those that it has computed.
  const Columns columns = columns_of(*keys);
  Structure structure{.lattice = lattice_of(*keys)};
  const auto is_uncharged = [](const Charges& atoms) {
    return std::ranges::all_of(atoms, [](const Charge& atom) { return atom.charge == 0; });
  };
  for (const std::size_t column : columns.charges) {
    const Charges atoms = read_atoms(rows, columns, column);
    if (is_uncharged(structure.charges)) structure.charges = atoms;
    if (!is_uncharged(atoms) &&
        !std::ranges::equal(atoms, structure.charges, {}, &Charge::charge, &Charge::charge)) {
      throw InputError(keys->number, "two columns of charges differ; rename the one to leave out");
    }
  }
  return structure;
}

}  // namespace demo
