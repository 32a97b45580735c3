#include "suite/job_cases.hpp"

#include <string>

#include "jobs/any_job.hpp"
#include "suite/register_case.hpp"

namespace bench {
namespace {

// A cell's time and memory over those of free space, or the time of a new cell with few points.
void compare_with_free_space(const Job& job, const std::string& row, bool is_large,
                             Report& report) {
  if (!is_large)
    return report.show_figure(row + ", ms", job.cell, job.name(), "whole", at_most(10), 1e3);
  Job free = job;
  free.cell.clear();
  const auto ratio_of = [&](const std::string& figure) {
    return [name = job.name(), other = free.name(), figure, &report] {
      return report(name, figure) / report(other, figure);
    };
  };
  const bool is_cube = job.cell == "cube";
  report.show(row + ", time over free space", job.cell, ratio_of("whole"),
              at_most(is_cube ? 1.3 : 1.6));
  if (is_cube)
    report.show(row + ", memory over free space", job.cell, ratio_of("peak_MB"), at_most(1.2));
}

}  // namespace

void add_job_cases(const Settings& settings, Report& report) {
  for (const Job& job : all_jobs(settings.points)) {
    if (job.group != "job" && !settings.everything) continue;
    const std::string name = job.name();
    const auto measure = [job, seconds = settings.seconds] { return measure_any(job, seconds); };
    register_case(name, measure, report);

    std::string row =
        job.group + ": " + job.sum() + " on " + job.cloud + " at " + tolerance_text(job.tolerance);
    std::string label = "N=" + std::to_string(job.points);
    if (job.group == "width") {
      label = format(job.parameter);
      row += ", by width";
    } else if (job.group == "periodic") {
      row += ", " + label;
      label = job.cell.empty() ? "free" : job.cell;
      if (!job.cell.empty())
        compare_with_free_space(job, row, job.points == settings.points, report);
    } else if (job.group == "dynamics") {
      label += job.threads > 1 ? ", threads" : "";
      report.show_figure(row + ", bytes a point", label, name, "bytes_per_point");
    } else if (job.group == "gravity") {
      label += (job.per_target ? ", per target" : "") +
               (job.active.empty() ? "" : ", 1% " + job.active) +
               (job.threads > 1 ? ", threads" : "");
    } else if (job.parameter != 0) {
      row += " with " + format(job.parameter);
    }
    if (job.group != "size") report.show_figure(row + ", seconds", label, name, "whole");
    if (job.against_direct()) {
      const auto ratio = [name, &report] { return report(name, "whole") / report(name, "direct"); };
      report.show(row + ", whole over direct", label, ratio, at_most(1.2));
    }
    report.show_figure(row + ", error over tolerance", label, name, "error", at_most(1),
                       1 / job.tolerance);
  }
}

}  // namespace bench
