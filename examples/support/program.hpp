// What every example needs: its command line, its errors, and signs of life.
#pragma once

#include <filesystem>
#include <fmm/core/stats.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace example {

/// The words of a command line. Each call below reads one of them and adds it to the text of
/// `--help`. An option is `--name value` or `--name=value`.
class Arguments {
 public:
  /// Allowed values, with both ends.
  struct Range {
    double least;
    double most;
  };

  explicit Arguments(const std::vector<std::string>& words);

  double number(const std::string& option, double fallback, Range range,
                const std::string& meaning);
  int whole(const std::string& option, int fallback, Range range, const std::string& meaning);

  /// `--sums`: whether the caller wants direct sums, to compare with.
  bool direct_sums();

  /// `--output`: a file with the extension of `fallback`, in a folder that exists.
  std::filesystem::path output(const std::filesystem::path& fallback, const std::string& meaning);

  /// The next word that is no option.
  std::string operand(const std::string& name, const std::string& fallback,
                      const std::string& meaning);

  /// Ends the program if help was asked for, or if a word was not read.
  void finish() const;

 private:
  std::optional<std::string> take(const std::string& option, const std::string& fallback,
                                  const std::string& meaning);
  void describe(const std::string& name, const std::string& fallback, const std::string& meaning);

  std::map<std::string, std::string> options_;
  std::vector<std::string> operands_;
  std::string help_;
  bool wants_help_ = false;
};

/// Runs `program`, and turns its exceptions into messages. Returns the exit status: 0, 1 for a
/// failure, or 2 for a bad command line.
int run(int argc, char** argv, const char* summary, void (*program)(Arguments&));

/// Tells the standard error how far the work has come, at most every other second.
void progress(const char* what, long done, std::optional<long> total = std::nullopt);

/// Whether `step`, counted from 1, is the last of one of `parts` equal parts of the run.
inline bool ends_part(long step, long steps, long parts) { return step * parts % steps < parts; }

/// Prints one line on how an evaluator shares out its work.
void print_plan(const fmm::Stats& stats);

}  // namespace example
