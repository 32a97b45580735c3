#include "table.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "layout.hpp"
#include "totals.hpp"

namespace demo {
namespace {

Fields loose_words(const Line& line) { return split_words(line.text, " \t,;|\""); }

// Generous, so that a damaged first row is reported and not skipped as a title.
bool looks_like_row(const Line& line, bool below_header) {
  if (is_comment(line.text)) return false;
  const Fields words = split_words(without_comment(line.text), " \t\n,;|\"");
  const auto starts_as_number = [](std::string_view word) {
    const auto digit = word.find_first_of("0123456789");
    return to_number(word) ||
           (digit != std::string_view::npos && digit == word.find_first_not_of("+-.") &&
            word.find_first_of(":/") == std::string_view::npos &&
            std::ranges::count(word, '-') < 2);  // not a time or a date
  };
  const auto numbers = static_cast<std::size_t>(std::ranges::count_if(words, starts_as_number));
  if (below_header) return numbers >= 1;
  if (numbers < 2) return false;
  return numbers >= 4 || 2 * numbers > words.size() ||
         (2 * numbers == words.size() && starts_as_number(words.front()));
}

// One file has one decimal mark. A comma is taken for it only on evidence, since 1,234 may also
// be a thousand and more: a semicolon as separator, or some number such as 0,25 or 1,5.
class DecimalMark {
 public:
  explicit DecimalMark(char separator) : comma_is_certain_(separator == ';') {}

  void see(std::string_view number, const Line& line) {
    const auto at = number.find_first_of(".,");
    if (at == std::string_view::npos) return;
    if (first_.empty()) {
      first_ = number;
      first_line_ = line.number;
      mark_ = number[at];
    }
    if (number[at] != mark_) {
      throw InputError(line.number, in_quotes(number) + " and " + in_quotes(first_) + " on line " +
                                        std::to_string(first_line_) +
                                        " differ in their decimal mark; use one throughout");
    }
    const auto lead = number.find_first_not_of("+-");
    const bool may_be_grouped = at > lead && at - lead <= 3 && number[lead] != '0' &&
                                number.size() - at == 4 &&
                                number.find_first_of("eEdD") == std::string_view::npos;
    comma_is_certain_ = comma_is_certain_ || !may_be_grouped;
  }

  void require_certain() const {
    if (mark_ == ',' && !comma_is_certain_) {
      throw InputError(first_line_, "the comma in " + in_quotes(first_) +
                                        " may mark decimals or thousands; write decimal points");
    }
  }

 private:
  std::string_view first_;
  std::size_t first_line_ = 0;
  char mark_ = '.';
  bool comma_is_certain_;
};

void require_width(const Fields& cells, const Layout& layout, const Line& line) {
  const auto filled = filled_width(cells);
  if (cells.size() >= layout.width && filled <= layout.width) return;
  std::string cause = std::to_string(layout.width) + " columns expected, but " +
                      in_quotes(line.text) + " has " + std::to_string(filled);
  if (filled > layout.width) {
    cause += "; further columns need a header that names x, y, z and q";
    if (layout.separator == ',') cause += ", and decimal commas need another separator";
  }
  throw InputError(line.number, cause);
}

// A number alone above the rows is their count, as in XYZ files. Returns whether there is one.
bool check_stated_count(std::span<const Line> preamble, std::size_t rows) {
  bool is_stated = false;
  for (const Line& line : preamble) {
    const Fields words = loose_words(line);
    const auto count = words.size() == 1 ? to_number(words.front()) : std::nullopt;
    if (count && *count != static_cast<double>(rows)) {
      throw InputError(line.number, in_quotes(words.front()) + " is neither a row nor the number " +
                                        "of rows, which is " + std::to_string(rows));
    }
    is_stated = is_stated || count.has_value();
  }
  return is_stated;
}

[[noreturn]] void refuse_xyz(const Line& row) {
  throw InputError(row.number,
                   "this looks like an XYZ file, with an element or a type ahead of x, y and z and "
                   "no charges; if it has charges, add a header that names x, y, z and q");
}

// The rows of an XYZ file may start with an atomic number or a type, and are then four numbers too.
class TypeColumn {
 public:
  void see(const Fields& cells, const Layout& layout) {
    const std::string_view first = cells[layout.columns[0]];
    are_whole_ = are_whole_ && first.size() <= 3 &&
                 first.find_first_not_of("0123456789") == std::string_view::npos;
    are_positive_ = are_positive_ && to_number(first) > 0;
    for (std::size_t k = 1; k < 4; ++k) {
      const bool has_mark = cells[layout.columns[k]].find_first_of(".,") != std::string_view::npos;
      others_have_decimals_ = others_have_decimals_ && has_mark;
    }
  }

  // It takes two of three signs.
  bool is_likely(bool has_count) const {
    return are_whole_ && (has_count ? are_positive_ || others_have_decimals_
                                    : are_positive_ && others_have_decimals_);
  }

 private:
  bool are_whole_ = true;
  bool are_positive_ = true;
  bool others_have_decimals_ = true;
};

bool starts_with_element(const Line& row) {
  const Fields words = split_words(row.text);
  const auto is_number = [](std::string_view word) { return to_number(word).has_value(); };
  return words.size() == 4 && words[0].size() <= 3 && words[0][0] >= 'A' && words[0][0] <= 'Z' &&
         !is_number(words[0]) && std::all_of(words.begin() + 1, words.end(), is_number);
}

}  // namespace

Charges read_table(const std::vector<Line>& lines) {
  auto first_row = lines.begin();
  std::string_view header;
  for (; first_row != lines.end(); ++first_row) {
    if (is_header(*first_row)) {
      if (!is_comment(first_row->text)) header = first_row->text;
    } else if (looks_like_row(*first_row, !header.empty())) {
      break;
    }
  }
  if (first_row == lines.end()) return {};
  const std::span<const Line> preamble(lines.begin(), first_row);
  const Layout layout = find_layout(preamble, *first_row);

  const bool has_header = std::ranges::any_of(preamble, is_header);
  if (!has_header && starts_with_element(*first_row)) refuse_xyz(*first_row);

  Charges charges;
  TypeColumn types;
  DecimalMark mark(layout.separator);
  CutDetector cut;
  Totals totals;
  for (const Line& line : std::span(first_row, lines.end())) {
    if (is_comment(line.text) || line.text == header) continue;
    const Fields cells = split_cells(line.text, layout.separator);
    require_width(cells, layout, line);
    if (totals.is_total(cells, layout, line)) continue;
    constexpr std::array<std::string_view, 4> names{"x", "y", "z", "the charge"};
    std::array<double, 4> values{};
    for (std::size_t k = 0; k < 4; ++k) {
      values[k] = read_number(cells[layout.columns[k]], names[k], line);
      mark.see(cells[layout.columns[k]], line);
    }
    cut.check(cells[std::ranges::max(layout.columns)], line);
    totals.add(values);
    types.see(cells, layout);
    charges.push_back({{values[0], values[1], values[2]}, values[3], line.number});
  }
  mark.require_certain();
  refuse_unlabelled_total(charges);
  const bool has_count = check_stated_count(preamble, charges.size());
  if (!has_header && types.is_likely(has_count)) refuse_xyz(*first_row);
  return charges;
}

}  // namespace demo
