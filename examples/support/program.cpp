#include "program.hpp"

#include <chrono>
#include <cmath>
#include <cstdio>
#include <new>
#include <sstream>
#include <stdexcept>

#include "demo/text.hpp"

namespace example {
namespace {

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct HelpWanted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::string text_of(double number) {
  std::ostringstream text;
  text.precision(10);
  text << number;
  return text.str();
}

double checked_number(const std::string& option, const std::string& text, Arguments::Range range,
                      bool whole) {
  // In 1,000 the comma could mean either.
  const auto value = text.find(',') == std::string::npos ? demo::to_number(text) : std::nullopt;
  if (value && *value >= range.least && *value <= range.most &&
      (!whole || *value == std::floor(*value))) {
    return *value;
  }
  throw UsageError(option + " is " + demo::in_quotes(text) + "; allowed: a " +
                   (whole ? "whole " : "") + "number from " + text_of(range.least) + " to " +
                   text_of(range.most));
}

}  // namespace

Arguments::Arguments(const std::vector<std::string>& words) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (word == "--help" || word == "-h") {
      wants_help_ = true;
    } else if (!word.starts_with('-')) {
      operands_.push_back(word);
    } else if (const auto equals = word.find('='); equals != std::string::npos) {
      options_[word.substr(0, equals)] = word.substr(equals + 1);
    } else {
      const bool has_value = i + 1 < words.size() && !words[i + 1].starts_with("--");
      options_[word] = has_value ? words[++i] : "";
    }
  }
}

double Arguments::number(const std::string& option, double fallback, Range range,
                         const std::string& meaning) {
  const auto text = take(option, text_of(fallback), meaning);
  return text ? checked_number(option, *text, range, false) : fallback;
}

int Arguments::whole(const std::string& option, int fallback, Range range,
                     const std::string& meaning) {
  const auto text = take(option, text_of(fallback), meaning);
  return text ? static_cast<int>(checked_number(option, *text, range, true)) : fallback;
}

bool Arguments::direct_sums() {
  const std::string sums = take("--sums", "fast", "in the solver: fast or direct").value_or("fast");
  if (sums != "fast" && sums != "direct") {
    throw UsageError("--sums is " + demo::in_quotes(sums) + "; allowed: fast or direct");
  }
  return sums == "direct";
}

std::filesystem::path Arguments::output(const std::filesystem::path& fallback,
                                        const std::string& meaning) {
  std::filesystem::path file = take("--output", fallback, meaning).value_or(fallback);
  const std::string given = "--output is '" + file.string() + "'";
  if (demo::lower_case(file.extension().string()) != fallback.extension()) {
    throw UsageError(given + ", but must end in " + fallback.extension().string());
  }
  if (file.has_parent_path() && !std::filesystem::is_directory(file.parent_path())) {
    throw UsageError(given + ", but there is no such folder");
  }
  return file;
}

std::string Arguments::operand(const std::string& name, const std::string& fallback,
                               const std::string& meaning) {
  describe(name, fallback, meaning);
  if (operands_.empty()) return fallback;
  std::string word = operands_.front();
  operands_.erase(operands_.begin());
  return word;
}

void Arguments::finish() const {
  if (wants_help_) throw HelpWanted(help_);
  if (!options_.empty()) {
    throw UsageError("unknown option " + demo::in_quotes(options_.begin()->first));
  }
  if (!operands_.empty()) throw UsageError("unexpected word " + demo::in_quotes(operands_.front()));
}

std::optional<std::string> Arguments::take(const std::string& option, const std::string& fallback,
                                           const std::string& meaning) {
  describe(option, fallback, meaning);
  const auto given = options_.extract(option);
  if (!given || wants_help_) return std::nullopt;
  if (given.mapped().empty()) throw UsageError(option + " needs a value");
  return given.mapped();
}

void Arguments::describe(const std::string& name, const std::string& fallback,
                         const std::string& meaning) {
  std::string line = "  " + name;
  line.resize(16, ' ');
  help_ += line + meaning + " (" + fallback + ")\n";
}

int run(int argc, char** argv, const char* summary, void (*program)(Arguments&)) {
  const std::string name = std::filesystem::path(argv[0]).filename();
  std::setvbuf(stdout, nullptr, _IOLBF, BUFSIZ);  // so that a pipe sees each line at once
  try {
    Arguments arguments({argv + 1, argv + argc});
    program(arguments);
    return 0;
  } catch (const HelpWanted& help) {
    std::printf("%s: %s\n\n%s", name.c_str(), summary, help.what());
    return 0;
  } catch (const UsageError& error) {
    std::fprintf(stderr, "%s: %s. See --help.\n", name.c_str(), error.what());
    return 2;
  } catch (const std::bad_alloc&) {
    std::fprintf(stderr, "%s: out of memory; try a smaller problem\n", name.c_str());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", name.c_str(), error.what());
  }
  return 1;
}

void progress(const char* what, long done, std::optional<long> total) {
  static auto last = std::chrono::steady_clock::now();
  const auto now = std::chrono::steady_clock::now();
  if (now - last < std::chrono::seconds(2)) return;
  last = now;
  const std::string end = total ? " of " + std::to_string(*total) : "";
  std::fprintf(stderr, "... %s %ld%s\n", what, done, end.c_str());
}

void print_plan(const fmm::Stats& stats) {
  std::printf("plan                %.0f far pairs of boxes, order %d, %d thread(s)\n",
              static_cast<double>(stats.far_pairs), stats.order, stats.threads);
}

}  // namespace example
