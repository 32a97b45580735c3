// Runs jobs with the runners of two builds in turns, and prints the ratios. See usage.txt.
#include <array>
#include <cstdio>
#include <exception>
#include <regex>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/arguments.hpp"
#include "common/isolated.hpp"
#include "jobs/jobs.hpp"

namespace {

using bench::figure;
using bench::Figures;
using bench::Job;

std::vector<Job> chosen_jobs(const bench::Arguments& arguments) {
  const std::regex filter(arguments.text("filter"));
  auto jobs = bench::all_jobs(static_cast<std::size_t>(arguments.number("points", 1e3, 1e8)));
  std::erase_if(jobs, [&](const Job& job) { return !std::regex_search(job.name(), filter); });
  if (jobs.empty()) throw std::invalid_argument("no job matches " + arguments.text("filter"));
  return jobs;
}

// The best round of our side, and that of theirs. Who goes first changes with each round.
std::array<Figures, 2> race(const Job& job, const bench::Arguments& arguments) {
  std::array<Figures, 2> best;
  for (int turn = 0; turn < 2 * static_cast<int>(arguments.number("rounds", 1, 1000)); ++turn) {
    const int side = (turn + turn / 2) % 2;
    const Figures figures = bench::figures_of_program(
        {arguments.text(side == 0 ? "ours" : "theirs") + '/' + job.sum(), "--job=" + job.name(),
         "--points=" + arguments.text("points"), "--seconds=" + arguments.text("seconds")});
    if (!(figure(best[side], "whole") < figure(figures, "whole"))) best[side] = figures;
  }
  return best;
}

// Returns whether every job ran, and ours kept its tolerance.
bool print_races(const std::vector<Job>& jobs, const bench::Arguments& arguments) {
  std::printf("%-64s %8s %19s %19s %13s\n", "tree / commit; ! marks an error above the tolerance",
              "speed-up", "seconds", "error", "peak MB");
  bool passed = true;
  for (const Job& job : jobs) {
    try {
      const auto [ours, theirs] = race(job, arguments);
      const bool kept = figure(ours, "error") <= job.tolerance;
      passed = passed && kept;
      std::printf("%-64s %8.2f %8.3g / %8.3g %8.1e%c/ %8.1e %5.0f / %5.0f\n", job.name().c_str(),
                  figure(theirs, "whole") / figure(ours, "whole"), figure(ours, "whole"),
                  figure(theirs, "whole"), figure(ours, "error"), kept ? ' ' : '!',
                  figure(theirs, "error"), figure(ours, "peak_MB"), figure(theirs, "peak_MB"));
    } catch (const std::runtime_error& error) {
      passed = false;
      std::printf("%-64s failed: %s\n", job.name().c_str(), error.what());
    }
    std::fflush(stdout);
  }
  return passed;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const bench::Arguments arguments(argc, argv,
                                     {{"filter", "^job/"},
                                      {"points", "1e6"},
                                      {"rounds", "3"},
                                      {"seconds", "0.5"},
                                      {"ours", ""},
                                      {"theirs", ""},
                                      {"list", ""}});
    // Bad numbers show before the long build.
    arguments.number("rounds", 1, 1000);
    arguments.number("seconds", 0, 3600);
    const std::vector<Job> jobs = chosen_jobs(arguments);
    if (arguments.text("list") != "targets") return print_races(jobs, arguments) ? 0 : 1;
    std::set<std::string> sums;
    for (const Job& job : jobs) sums.insert(job.sum());
    for (const std::string& sum : sums) std::printf("%s ", sum.c_str());
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fmm_race: %s\n", error.what());
    return 2;
  }
}
