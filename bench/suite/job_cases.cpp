#include "suite/job_cases.hpp"

#include <string>

#include "jobs/any_job.hpp"
#include "suite/register_case.hpp"

namespace bench {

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
