// What the cases measured, and the table of ratios made from it.
#pragma once

#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "common/output.hpp"

namespace bench {

/// The range that a number of the table should lie in.
struct Target {
  double least = 0;
  double most = std::numeric_limits<double>::infinity();

  friend bool operator==(const Target&, const Target&) = default;
};

inline Target at_least(double least) { return {.least = least}; }
inline Target at_most(double most) { return {.most = most}; }

class Report {
 public:
  /// Of several records of one case, that with the least `whole` time stays.
  void record(const std::string& name, const Figures& figures);
  void record_failure() { failed_ = true; }

  /// A figure of a case, or NaN if it did not run.
  double operator()(const std::string& name, const std::string& column) const;
  const std::vector<Record>& records() const { return records_; }
  bool failed() const { return failed_; }

  /// Adds a number to the table's row `title`. It is computed after the run, and left out if NaN.
  void show(const std::string& title, const std::string& label, std::function<double()> number,
            Target target = {});
  /// Adds one figure of a case, times `factor`.
  void show_figure(const std::string& title, const std::string& label, const std::string& name,
                   const std::string& column, Target target = {}, double factor = 1);
  /// Adds the ratio of one figure in two cases.
  void show_ratio(const std::string& title, const std::string& label, const std::string& above,
                  const std::string& below, const std::string& column, Target target = {});

  void print() const;

 private:
  struct Entry {
    std::string label;
    std::function<double()> number;
    Target target;
  };
  struct Row {
    std::string title;
    std::vector<Entry> entries;
  };

  std::vector<Record> records_;
  std::vector<Row> rows_;
  bool failed_ = false;
};

/// Draws the time against the achieved error of the `sweep` cases, if any ran.
void draw_sweep(const Report& report, const Folder& folder);

}  // namespace bench
