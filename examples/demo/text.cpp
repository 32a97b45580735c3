#include "text.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <utility>

namespace demo {
namespace {

using namespace std::string_view_literals;

struct Encoding {
  std::size_t width = 1;  // bytes in a code unit
  bool big_endian = false;
};

Encoding detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
  if (bytes.starts_with("\xFF\xFE")) return {2, false};
  if (bytes.starts_with("\xFE\xFF")) return {2, true};
  // UTF-16 with no mark: nearly all characters are ASCII, so every other byte is zero.
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  const auto [few, many] = std::minmax(zeros[0], zeros[1]);
  if (4 * many > bytes.size() && 16 * few < many) return {2, zeros[0] > zeros[1]};
  return {};
}

// Characters past U+D7FF play no part in a number, and become U+FFFD.
void append_utf8(std::uint32_t code, std::string& text) {
  if (code == 0xFEFF) return;
  if (code >= 0xD800) code = 0xFFFD;
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  if (code < 0x800) {
    text += static_cast<char>(0xC0 | (code >> 6));
  } else {
    text += static_cast<char>(0xE0 | (code >> 12));
    text += static_cast<char>(0x80 | ((code >> 6) & 0x3F));
  }
  text += static_cast<char>(0x80 | (code & 0x3F));
}

std::string to_utf8(std::string_view bytes) {
  const auto [width, big_endian] = detect_encoding(bytes);
  if (width == 1) return std::string(bytes);
  std::string text;
  for (std::size_t i = 0; i + width <= bytes.size(); i += width) {
    std::uint32_t code = 0;
    for (std::size_t j = 0; j < width; ++j) {
      code = (code << 8) | static_cast<unsigned char>(bytes[i + (big_endian ? j : width - 1 - j)]);
    }
    append_utf8(code, text);
  }
  if (bytes.size() % width != 0) {
    throw InputError(1 + std::ranges::count(text, '\n'), "the file ends inside a character");
  }
  return text;
}

std::string replace_all(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (auto at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::ptrdiff_t count_numbers(std::string_view text) {
  return std::ranges::count_if(split_words(text, " \t,;|"),
                               [](auto word) { return to_number(word).has_value(); });
}

// The quote that closes the cell which opens at `open`, if the text is such a cell.
std::optional<std::size_t> closing_quote(std::string_view text, std::size_t open) {
  constexpr std::string_view borders = " \t,;|\n";
  if (open > 0 && borders.find(text[open - 1]) == std::string_view::npos) return std::nullopt;
  auto close = text.find('"', open + 1);
  while (close != std::string_view::npos && text.substr(close).starts_with("\"\"")) {
    close = text.find('"', close + 2);
  }
  if (close == std::string_view::npos) return std::nullopt;
  if (close + 1 < text.size() && borders.find(text[close + 1]) == std::string_view::npos) {
    return std::nullopt;
  }
  return close;
}

// Two stray quotes, such as ditto marks, must not swallow the rows between them.
void refuse_rows_within(std::string_view cell, std::size_t number) {
  const Fields lines = split_words(cell.substr(std::min(cell.find('\n'), cell.size())), "\n");
  for (const auto line : lines) {
    if (count_numbers(line) >= 4) {
      throw InputError(number, "a quote opens here and encloses " + in_quotes(line) +
                                   ", which may be a row; close or remove the quote");
    }
  }
}

// The first line of the text, with the line breaks inside its quoted cells.
std::string_view first_line(std::string_view text, std::size_t number) {
  auto line = text.substr(0, text.find('\n'));
  auto open = line.find('"');
  if (open == std::string_view::npos || is_comment(line) || line.starts_with("REMARK")) return line;
  for (; open != std::string_view::npos; open = line.find('"', open + 1)) {
    if (const auto close = closing_quote(text, open)) {
      refuse_rows_within(text.substr(open, *close - open), number);
      line = text.substr(0, text.find('\n', *close));
      open = *close;
    }
  }
  return line;
}

}  // namespace

std::string decode(std::string_view bytes) {
  if (bytes.starts_with("\x1F\x8B")) throw InputError("the file is compressed; unpack it first");
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError("the file is a workbook or an archive; save it as CSV");
  }
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> plain_forms{{
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\xEF\xBB\xBF", ""},   // byte-order mark, also where two files were joined
      {"\xE2\x88\x92", "-"},  // minus sign
      {"\xC2\xA0", " "},      // no-break space
      {"\f", " "},
      {"\x1A", ""},  // end of file under DOS
  }};
  std::string text = to_utf8(bytes);
  for (const auto& [from, to] : plain_forms) text = replace_all(text, from, to);
  if (const auto zero = text.find('\0'); zero != std::string::npos) {
    throw InputError(1 + std::ranges::count(std::string_view(text).substr(0, zero), '\n'),
                     "a zero byte; this is not a text file");
  }
  return text;
}

std::vector<Line> split_lines(std::string_view text) {
  std::vector<Line> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const auto line = first_line(text, number);
    const bool ended = line.size() < text.size();
    if (line.find_first_not_of(" \t\n,;|\"") != std::string_view::npos &&
        !line.starts_with("```")) {
      lines.push_back({number, line, ended});
    }
    number += std::ranges::count(line, '\n');
    text.remove_prefix(line.size() + (ended ? 1 : 0));
  }
  return lines;
}

Fields split_words(std::string_view text, std::string_view separators) {
  Fields words;
  for (auto begin = text.find_first_not_of(separators); begin != std::string_view::npos;) {
    const auto end = text.find_first_of(separators, begin);
    words.push_back(text.substr(begin, end - begin));
    begin = text.find_first_not_of(separators, end);
  }
  return words;
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 48;
  std::string shown(text.substr(0, longest));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  return '\'' + shown + (text.size() > longest ? "...'" : "'");
}

bool is_comment(std::string_view text) {
  text = trim(text);
  if (text.starts_with("%") || text.starts_with("//")) return true;
  if (!text.starts_with("#")) return false;
  const auto first = text.substr(0, text.find_first_of(" \t,;|"));
  // #VALUE!, #NAME?, #N/A and their translations, or the #### of a narrow column, before data.
  const bool error_value = first.ends_with("!") || first.ends_with("?") || first == "#N/A" ||
                           first == "#NV" || first.starts_with("####");
  return !error_value || count_numbers(text) < 3;
}

std::optional<double> to_number(std::string_view field) {
  std::string plain = lower_case(field);
  std::ranges::replace(plain, ',', '.');
  std::ranges::replace(plain, 'd', 'e');
  if (plain.empty() || plain.find('x') != std::string::npos) return std::nullopt;  // hexadecimal
  char* end = nullptr;
  const double value = std::strtod(plain.c_str(), &end);  // the program keeps the C locale
  if (*end != '\0') return std::nullopt;
  return value;
}

double read_number(std::string_view field, std::string_view name, const Line& line) {
  const auto value = to_number(field);
  if (value && std::isfinite(*value)) return *value;
  if (field.empty()) throw InputError(line.number, std::string(name) + " is empty");
  throw InputError(line.number, std::string(name) + " is " + in_quotes(field) +
                                    (value ? ", which is not finite" : ", which is not a number"));
}

void CutDetector::check(std::string_view last_field, const Line& line) {
  // Counted with the mark itself, and with any exponent.
  const auto decimals =
      last_field.size() - std::min(last_field.find_first_of(".,"), last_field.size());
  if (!line.ended && lines_ >= 2 && uniform_ && decimals < decimals_) {
    throw InputError(line.number, "the file seems cut off inside " + in_quotes(last_field) +
                                      "; if the line is whole, end it with a line break");
  }
  uniform_ = uniform_ && (lines_ == 0 || decimals == decimals_);
  decimals_ = decimals;
  ++lines_;
}

}  // namespace demo
