// Measures one job of the kind FMM_JOB_SUM, and prints its figures.
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>

#include "common/arguments.hpp"
#include "jobs/sums.hpp"

int main(int argc, char** argv) {
  try {
    const bench::Arguments arguments(argc, argv,
                                     {{"job", ""}, {"points", "1e6"}, {"seconds", "0"}});
    const auto points = static_cast<std::size_t>(arguments.number("points", 1e3, 1e8));
    for (const bench::Job& job : bench::all_jobs(points)) {
      if (job.name() != arguments.text("job")) continue;
      const auto figures = bench::sums::FMM_JOB_SUM(job, arguments.number("seconds", 0, 3600));
      std::fputs(bench::text_of(figures).c_str(), stdout);
      return 0;
    }
    throw std::invalid_argument("there is no job '" + arguments.text("job") + "'");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
    return 1;
  }
}
