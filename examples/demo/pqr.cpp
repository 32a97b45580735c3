#include "pqr.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <iterator>
#include <optional>
#include <string>
#include <string_view>

namespace demo {
namespace {

constexpr std::string_view digits = "0123456789";

bool has_any(std::string_view text, std::string_view characters) {
  return text.find_first_of(characters) != std::string_view::npos;
}

// In lower case, and without the serial number that may touch it.
std::string record_name(const Line& line) {
  const auto text = trim(line.text);
  return lower_case(text.substr(0, text.find_first_of(" \t*0123456789")));
}

bool is_atom(const Line& line) {
  const auto name = record_name(line);
  return name == "atom" || name.starts_with("hetatm");
}

// The records that the PDB format allows among and after the atoms, and those that open a file.
bool is_other_record(const Line& line) {
  constexpr std::array<std::string_view, 14> names{"ter",    "end",    "endmdl", "model",  "remark",
                                                   "conect", "master", "anisou", "sigatm", "siguij",
                                                   "header", "title",  "compnd", "cryst"};
  return std::ranges::find(names, record_name(line)) != names.end();
}

bool has_points_at(std::string_view text, std::initializer_list<std::size_t> offsets) {
  return std::ranges::all_of(offsets, [&](auto at) { return at < text.size() && text[at] == '.'; });
}

// Puts a space between numbers that touch. A minus sign shows where; 1000.0001000.000 can be cut
// only in the fixed columns of the PDB format, where x, y and z take 8 each from column 31.
std::string separate_numbers(std::string_view text) {
  const auto joined = [](auto word) { return std::ranges::count(word, '.') > 1; };
  const bool fixed =
      has_points_at(text, {34, 42, 50}) && std::ranges::any_of(split_words(text, " \t-"), joined);
  std::string result;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool sign = i > 0 && text[i] == '-' && has_any(text.substr(i - 1, 1), digits);
    if (sign || (fixed && (i == 38 || i == 46))) result += ' ';
    result += text[i];
  }
  return result;
}

// A PDB file has occupancy and temperature factor, two decimals each, where PQR has charge and
// radius. An occupancy is never negative.
bool has_pdb_columns(const Line& line) {
  const auto text = line.text;
  return has_points_at(text, {34, 42, 50, 57, 63}) && text.substr(54, 2) == "  " &&
         (text.size() == 66 || (text.size() > 66 && text[66] == ' '));
}

bool is_element(std::string_view word) {
  return word.size() <= 2 &&
         std::ranges::all_of(word, [](unsigned char c) { return std::isalpha(c) != 0; });
}

// The five numbers are counted from the end, since the fields before them vary. So a line that has
// lost one still ends in five numbers, the first of them its residue number.
void require_five_numbers(const Fields& words, const Line& line) {
  constexpr std::size_t fewest = 8;  // when the record, the names and the residue number touch
  constexpr std::size_t with_chain = 11;
  const std::string expected = "an atom ends with residue number, x, y, z, charge and radius";
  if (words.size() < fewest) throw InputError(line.number, "too few fields: " + expected);

  const auto x = words.end() - 5;
  const auto residue = x[-1];
  if (has_any(residue, ".,") && to_number(residue)) {
    throw InputError(line.number, "too many numbers: " + expected);
  }
  if (!has_any(residue, digits)) throw InputError(line.number, "too few numbers: " + expected);
  if (words.size() < with_chain && to_number(x[0]) && !has_any(x[0], ".,") && has_any(x[2], ".,") &&
      has_any(x[3], ".,")) {
    throw InputError(line.number, in_quotes(x[0]) + " may be x or the residue number: " + expected +
                                      "; if it is x, give it a decimal point");
  }
}

Charge read_atom(const Line& line, CutDetector& cut) {
  const std::string text = separate_numbers(line.text);
  Fields words = split_words(text);
  if (is_element(words.back())) words.pop_back();
  require_five_numbers(words, line);

  const auto x = words.end() - 5;
  const Charge atom{
      {read_number(x[0], "x", line), read_number(x[1], "y", line), read_number(x[2], "z", line)},
      read_number(x[3], "the charge", line),
      line.number};
  if (read_number(x[4], "the radius", line) < 0) {
    throw InputError(line.number, "the radius is " + in_quotes(x[4]) + ", which is negative");
  }
  cut.check(x[4], line);
  return atom;
}

// Without its columns, a PDB file shows only in its last two numbers: an occupancy from 0 to 1 and
// a temperature factor, with two decimals at most. Returns the latter.
std::optional<double> temperature_factor(const Line& line) {
  const std::string text = separate_numbers(line.text);
  Fields words = split_words(text);
  while (!words.empty() && !to_number(words.back())) words.pop_back();
  if (words.size() < 5) return std::nullopt;
  const auto is_short = [](std::string_view word) {
    return word.size() <= std::min(word.find_first_of(".,"), word.size()) + 3;
  };
  const std::string_view first = words.end()[-2];
  const double occupancy = to_number(first).value_or(-1);
  if (!(occupancy >= 0 && occupancy <= 1 && is_short(first) && is_short(words.back()))) {
    return std::nullopt;
  }
  return to_number(words.back());
}

void refuse_pdb(const std::vector<Line>& lines) {
  std::vector<Line> atoms;
  std::ranges::copy_if(lines, std::back_inserter(atoms), is_atom);
  const auto may_be_pdb = [](const Line& line) {
    return has_pdb_columns(line) || temperature_factor(line).has_value();
  };
  if (atoms.empty() || !std::ranges::all_of(atoms, may_be_pdb)) return;
  // One or two cations, written by hand, have such numbers too.
  static constexpr double largest_radius = 5;
  const auto is_ion = [](const Line& line) {
    return !has_any(line.text, "\t") && temperature_factor(line) <= largest_radius;
  };
  if (atoms.size() > 2 || std::ranges::all_of(atoms, has_pdb_columns) ||
      !std::ranges::all_of(atoms, is_ion)) {
    throw InputError(atoms.front().number,
                     "these are the columns of a PDB file, which has no charges; convert it to "
                     "PQR, or, if they are charges, write them with three decimals");
  }
}

// Empty for the cube of 1 Å, which stands for no cell.
std::string cell_of_record(const Line& line) {
  const Fields words = split_words(line.text);
  if (words.size() < 7 || to_number(words[1]) == 1) return {};
  std::string cell(words[1]);
  for (std::size_t i = 2; i < 7; ++i) cell.append(",").append(words[i]);
  return cell;
}

// True of an atom whose record name is damaged, which must not pass for a title.
bool ends_like_atom(const Line& line) {
  const std::string text = separate_numbers(line.text);
  const Fields words = split_words(text);
  return words.size() >= 5 && std::all_of(words.end() - 5, words.end(), [](auto word) {
           return has_any(word, ".") && to_number(word).has_value();
         });
}

}  // namespace

bool is_pqr(const std::vector<Line>& lines) {
  // A table may have a title or a header that starts with "atom", but no serial number after it.
  return std::ranges::any_of(lines, [](const Line& line) {
    if (!is_atom(line)) return false;
    const auto rest = trim(trim(line.text).substr(record_name(line).size()));
    return has_any(rest.substr(0, 1), digits);
  });
}

Structure read_pqr(const std::vector<Line>& lines) {
  refuse_pdb(lines);
  Structure structure;
  Charges& atoms = structure.charges;
  CutDetector cut;
  bool model_ended = false;
  for (const Line& line : lines) {
    if (is_comment(line.text)) continue;
    if (is_other_record(line)) {
      const auto name = record_name(line);
      if (name == "cryst") structure.cryst1 = cell_of_record(line);
      model_ended = model_ended || (!atoms.empty() && (name == "endmdl" || name == "model"));
    } else if (is_atom(line) && (!atoms.empty() || has_any(line.text, digits))) {
      if (model_ended) {
        throw InputError(line.number, "a second model starts here; keep one model in the file");
      }
      atoms.push_back(read_atom(line, cut));
    } else if (!atoms.empty() || ends_like_atom(line)) {
      throw InputError(line.number, in_quotes(line.text) + " is not a record of a PQR file");
    }
  }
  return structure;
}

}  // namespace demo
