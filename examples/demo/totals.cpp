#include "totals.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

namespace demo {
namespace {

constexpr std::array<std::string_view, 18> labels{
    "total",  "totals",         "subtotal", "sum",    "sums",       "summe",
    "gesamt", "gesamtergebnis", "somme",    "suma",   "summa",      "totale",
    "totaal", "average",        "mean",     "median", "mittelwert", "moyenne"};

// Such as "Total", "SUM:", "Grand total" or "Total charge".
std::optional<std::string_view> find_label(const Fields& cells) {
  const auto is_label = [](std::string_view word) {
    return std::ranges::count(labels, lower_case(word)) > 0;
  };
  for (const auto cell : cells) {
    if (cell.empty() || std::isalpha(static_cast<unsigned char>(cell.front())) == 0) continue;
    const Fields words = split_words(cell, " \t\n:.-");
    if (words.size() <= 2 && std::ranges::any_of(words, is_label)) return cell;
  }
  return std::nullopt;
}

// Half a unit of the last digit shown.
double rounding_of(std::string_view number) {
  std::string unit(number);
  const auto end =
      unit.begin() + static_cast<std::ptrdiff_t>(std::min(unit.find_first_of("eEdD"), unit.size()));
  std::replace_if(
      unit.begin(), end, [](char c) { return c >= '1' && c <= '9'; }, '0');
  const auto last = unit.find_last_of('0', end - unit.begin());
  if (last == std::string::npos) return 0;
  unit[last] = '1';
  return std::abs(to_number(unit).value_or(0)) / 2;
}

}  // namespace

bool Totals::Sums::match(const Fields& cells, const Layout& layout) const {
  for (std::size_t k = 0; k < 4; ++k) {
    const std::string_view cell = cells[layout.columns[k]];
    const auto shown = to_number(cell);
    if (!shown) continue;  // a column without a total, or the label itself
    // The spreadsheet adds the digits that the rows do not show.
    const double allowed = static_cast<double>(rows + 1) * rounding_of(cell) + 1e-9;
    if (!(std::abs(*shown - values[k]) <= allowed)) return false;
  }
  return rows > 0;
}

bool Totals::is_total(const Fields& cells, const Layout& layout, const Line& line) {
  const auto label = find_label(cells);
  if (!label) return false;
  if (!all_.match(cells, layout) && !group_.match(cells, layout)) {
    throw InputError(line.number, "the row " + in_quotes(*label) +
                                      " does not hold the sums of those above; remove it, or "
                                      "rename it if it is a charge");
  }
  group_ = {};
  return true;
}

void Totals::add(const std::array<double, 4>& values) {
  for (Sums* sums : {&all_, &group_}) {
    for (std::size_t k = 0; k < 4; ++k) sums->values[k] += values[k];
    ++sums->rows;
  }
}

void refuse_unlabelled_total(const Charges& charges) {
  if (charges.size() < 4) return;
  for (std::size_t k = 0; k < 4; ++k) {
    const auto value = [k](const Charge& row) { return k < 3 ? row.position[k] : row.charge; };
    double sum = 0;
    double size = 0;
    for (std::size_t i = 0; i + 1 < charges.size(); ++i) {
      sum += value(charges[i]);
      size += std::abs(value(charges[i]));
    }
    if (std::abs(sum - value(charges.back())) > 1e-9 * size) return;
  }
  // The centre of a symmetric cloud is the sum of the other positions too.
  if (charges.back().position == std::array<double, 3>{}) return;
  throw InputError(
      charges.back().line,
      "this last row holds the sums of those above; remove it, or move it up if it is a charge");
}

}  // namespace demo
