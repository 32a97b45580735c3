#include "arguments.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>
#include <system_error>
#include <vector>

#include "text.hpp"

namespace demo {
namespace {

int to_count(const std::string& option, const std::string& value) {
  constexpr int most = std::numeric_limits<int>::max();
  const double count = to_number(value).value_or(0);
  if (!(count >= 1 && count <= most) || count != std::floor(count) ||
      value.find(',') != std::string::npos) {
    throw UsageError(option + " is " + in_quotes(value) + "; allowed: a whole number from 1 to " +
                     std::to_string(most));
  }
  return static_cast<int>(count);
}

// Commas or blanks part the numbers.
Cell to_cell(std::string value) {
  std::replace(value.begin(), value.end(), ',', ' ');
  std::istringstream words(value);
  std::vector<double> numbers;
  for (std::string word; words >> word;) {
    const auto number = to_number(word);
    if (!number) throw UsageError("--cell has " + in_quotes(word) + ", which is not a number");
    numbers.push_back(*number);
  }
  return cell_from(numbers);
}

void set_option(const std::string& option, const std::string& value, Arguments& arguments) {
  if (option != "--output" && option != "--tolerance" && option != "--points" &&
      option != "--threads" && option != "--cell") {
    throw UsageError("unknown option " + in_quotes(option));
  }
  if (value.empty() || value.starts_with("--")) throw UsageError(option + " needs a value");
  if (option == "--output") {
    arguments.output = value;
  } else if (option == "--cell") {
    arguments.cell = to_cell(value);
  } else if (option == "--points") {
    arguments.points = to_count(option, value);
  } else if (option == "--threads") {
    arguments.threads = to_count(option, value);
  } else {
    arguments.tolerance = to_number(value);  // the library checks the range
    if (!arguments.tolerance)
      throw UsageError(option + " is " + in_quotes(value) + ", not a number");
  }
}

void require_consistent(const Arguments& arguments) {
  if (arguments.input && arguments.points) throw UsageError("--points does not go with a file");
  if (arguments.cell && !arguments.input) throw UsageError("--cell needs an input file");
  if (!arguments.output) return;
  if (!arguments.input) throw UsageError("--output needs an input file");
  std::error_code absent;
  if (std::filesystem::equivalent(*arguments.input, *arguments.output, absent)) {
    throw UsageError("--output would overwrite the input file; choose another name");
  }
}

}  // namespace

Arguments parse_arguments(std::span<const std::string> words) {
  Arguments arguments;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (word == "--help" || word == "-h") {
      arguments.help = true;
      return arguments;
    }
    if (!word.starts_with('-')) {
      if (arguments.input)
        throw UsageError("one file at a time; " + in_quotes(word) + " is a second");
      arguments.input = word;
    } else if (const auto equals = word.find('='); equals != std::string::npos) {
      set_option(word.substr(0, equals), word.substr(equals + 1), arguments);
    } else {
      std::string value = ++i < words.size() ? words[i] : "";
      while (word == "--cell" && i + 1 < words.size() && to_number(words[i + 1])) {
        value += ' ' + words[++i];
      }
      set_option(word, value, arguments);
    }
  }
  require_consistent(arguments);
  return arguments;
}

}  // namespace demo
