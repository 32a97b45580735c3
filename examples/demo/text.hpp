// From the bytes of a file to numbered lines, fields and numbers.
#pragma once

#include <cstddef>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace demo {

using Fields = std::vector<std::string_view>;

/// A line that is not blank. It views the text given to `split_lines`.
struct Line {
  std::size_t number;  ///< from 1
  std::string_view text;
  bool ended;  ///< false only for a last line with no line break
};

/// Input that is unreadable or ambiguous.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
  InputError(std::size_t line, const std::string& cause)
      : std::runtime_error("line " + std::to_string(line) + ": " + cause) {}
};

/// UTF-8, UTF-16 or UTF-32 as UTF-8, with plain minus signs and spaces and no byte-order marks.
/// Legacy code pages pass unchanged: they agree with ASCII in all that a number is made of.
std::string decode(std::string_view bytes);

/// Splits at line breaks outside quoted cells. Drops Markdown's fences, and lines that hold only
/// white space and separators. Throws InputError.
std::vector<Line> split_lines(std::string_view text);

/// The non-empty runs of text between any of `separators`.
Fields split_words(std::string_view text, std::string_view separators = " \t");

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);

/// The text in quotes for a message, cut short when long.
std::string in_quotes(std::string_view text);

/// Whether the line starts with #, % or //. A spreadsheet's error value, such as #N/A, does not.
bool is_comment(std::string_view text);

/// The value of a decimal number with a point or a comma and an exponent in E or D, or of NaN or
/// Inf. Nothing for any other text.
std::optional<double> to_number(std::string_view field);

/// The finite value of the field, or an InputError that calls it `name`.
double read_number(std::string_view field, std::string_view name, const Line& line);

/// Catches a file that was cut inside its last number: the line has no line break, and the number
/// has fewer decimals than the same column has in all the lines before it.
class CutDetector {
 public:
  void check(std::string_view last_field, const Line& line);

 private:
  std::size_t lines_ = 0;
  std::size_t decimals_ = 0;
  bool uniform_ = true;
};

}  // namespace demo
