#include "layout.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

namespace demo {
namespace {

// In the order of trial: a comma may be a decimal mark, and a space mere padding.
constexpr std::string_view separators = ";\t|, ";
constexpr std::string_view punctuation = " \t\n,;|\"'#%/_:()[]";
constexpr int unnamed = -1;

// 0 to 3 for a title of x, y, z or q. Only its first word counts: x (Å), x_angstrom, not force_x.
int quantity_named(std::string_view title) {
  const Fields words = split_words(title, punctuation);
  if (words.empty()) return unnamed;
  const auto name = lower_case(words.front());
  if (name == "q" || name == "charge") return 3;
  return name == "x" || name == "y" || name == "z" ? name[0] - 'x' : unnamed;
}

// The quantity of each column, if this line is their titles.
std::vector<int> read_titles(const Line& line, char separator) {
  auto text = line.text;
  if (is_comment(text)) text.remove_prefix(std::min(text.find_first_not_of(" #%/"), text.size()));
  Fields titles = split_cells(text, separator);
  titles.resize(filled_width(titles));
  if (separator == ' ') {  // units and a leading "columns:" are not columns
    std::erase_if(titles, [](auto title) {
      return title.starts_with('(') || title.starts_with('[') || title.ends_with(':');
    });
  }
  std::vector<int> quantities;
  for (const auto title : titles) quantities.push_back(quantity_named(title));
  return quantities;
}

bool names_all(const std::vector<int>& quantities) {
  return std::ranges::all_of(std::array{0, 1, 2, 3},
                             [&](int k) { return std::ranges::count(quantities, k) > 0; });
}

// The header and any row of units under it.
void refuse_other_units(const Line& line) {
  const auto text = lower_case(line.text);
  const auto refuse = [&](std::string_view unit) {
    throw InputError(line.number,
                     "the unit " + in_quotes(unit) + " is not read; convert to Å and e");
  };
  for (const auto word : split_words(text, punctuation)) {
    if (word == "nm" || word == "pm" || word == "um" || word == "mm" || word == "cm" ||
        word.starts_with("nanomet") || word.starts_with("bohr")) {
      refuse(word);
    }
  }
  for (const std::string_view unit : {"(m)", "[m]", "(c)", "[c]"}) {
    if (text.find(unit) != std::string::npos) refuse(unit);
  }
}

std::optional<Layout> layout_of_header(const Line& header, const Line& first_row) {
  for (const char separator : separators) {
    const auto quantities = read_titles(header, separator);
    const auto cells = split_cells(first_row.text, separator);
    const auto width = quantities.size();
    if (!names_all(quantities) || cells.size() < width || filled_width(cells) > width) continue;
    Layout layout{.separator = separator, .width = width};
    for (int k = 0; k < 4; ++k) {
      if (std::ranges::count(quantities, k) > 1) {
        throw InputError(header.number, std::string("two columns are named ") + "xyzq"[k]);
      }
      layout.columns[k] = std::ranges::find(quantities, k) - quantities.begin();
    }
    return layout;
  }
  return std::nullopt;
}

// Four numbers side by side, perhaps after empty columns. Failing that, the likeliest separator,
// so that the row's fault can be named.
Layout layout_of_row(const Line& row) {
  for (const char separator : separators) {
    const auto cells = split_cells(row.text, separator);
    const auto width = filled_width(cells);
    if (width < 4) continue;
    const auto x = cells.begin() + static_cast<std::ptrdiff_t>(width - 4);
    if (std::all_of(cells.begin(), x, [](auto cell) { return cell.empty(); }) &&
        std::all_of(x, x + 4, [](auto cell) { return to_number(cell).has_value(); })) {
      return {separator, {width - 4, width - 3, width - 2, width - 1}, width};
    }
  }
  for (const char separator : separators) {
    if (split_cells(row.text, separator).size() > 1) return {.separator = separator};
  }
  return {};
}

// Where titles cannot place the columns, they must at least not contradict the order x, y, z, q.
void require_usual_order(const Line& titles, const Layout& layout) {
  bool usual = true;
  if (is_header(titles)) {
    std::vector<int> order;
    for (const auto word : split_words(titles.text, punctuation)) {
      const int k = quantity_named(word);
      if (k != unnamed && std::ranges::count(order, k) == 0) order.push_back(k);
    }
    usual = std::ranges::is_sorted(order);
  } else if (const auto named = read_titles(titles, layout.separator);
             named.size() == layout.width) {
    for (std::size_t column = 0; column < named.size(); ++column) {
      usual = usual && (named[column] == unnamed || layout.columns[named[column]] == column);
    }
  }
  if (!usual) {
    throw InputError(titles.number,
                     "these titles leave the order of the columns unclear; name them x, y, z and "
                     "q, with the separator of the rows");
  }
}

}  // namespace

std::string_view without_comment(std::string_view text) {
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') quoted = !quoted;
    const bool blank = text[i] == ' ' || text[i] == '\t';
    if (!quoted && blank && text.substr(i + 1).starts_with("# ")) return text.substr(0, i);
  }
  return text;
}

Fields split_cells(std::string_view text, char separator) {
  text = without_comment(text);
  Fields cells;
  bool quoted = false;
  std::size_t begin = 0;
  for (std::size_t i = 0; i <= text.size(); ++i) {
    if (i < text.size()) {
      if (text[i] == '"') quoted = !quoted;
      if (quoted || (text[i] != separator && (separator != ' ' || text[i] != '\t'))) continue;
    }
    auto cell = trim(text.substr(begin, i - begin));
    begin = i + 1;
    if (cell.empty() && separator == ' ') continue;
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = trim(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
  }
  return cells;
}

std::size_t filled_width(const Fields& cells) {
  auto width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

bool is_header(const Line& line) {
  return std::ranges::any_of(
      separators, [&](char separator) { return names_all(read_titles(line, separator)); });
}

Layout find_layout(std::span<const Line> preamble, const Line& first_row) {
  if (preamble.empty()) return layout_of_row(first_row);
  // The last header, or else the last line, which may hold titles in other words.
  const auto found = std::find_if(preamble.rbegin(), preamble.rend(), is_header);
  const bool has_header = found != preamble.rend();
  const Line& titles = has_header ? *found : preamble.back();
  for (const Line& line : preamble) {
    const bool below = line.number >= titles.number && !is_comment(line.text);
    if (below || (has_header && line.number == titles.number)) refuse_other_units(line);
  }
  if (const auto layout = layout_of_header(titles, first_row)) return *layout;
  const Layout layout = layout_of_row(first_row);
  require_usual_order(titles, layout);
  return layout;
}

}  // namespace demo
