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

// A number alone above the rows is their count, as in XYZ files.
void require_stated_count(std::span<const Line> preamble, std::size_t rows) {
  for (const Line& line : preamble) {
    const Fields words = loose_words(line);
    const auto count = words.size() == 1 ? to_number(words.front()) : std::nullopt;
    if (count && *count != static_cast<double>(rows)) {
      throw InputError(line.number, in_quotes(words.front()) + " is neither a row nor the number " +
                                        "of rows, which is " + std::to_string(rows));
    }
  }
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

  Charges charges;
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
    charges.push_back({{values[0], values[1], values[2]}, values[3], line.number});
  }
  mark.require_certain();
  refuse_unlabelled_total(charges);
  require_stated_count(preamble, charges.size());
  return charges;
}

}  // namespace demo
