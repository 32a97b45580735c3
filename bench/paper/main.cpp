#include <algorithm>
#include <array>
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>

#include "common/arguments.hpp"
#include "paper/experiments.hpp"

namespace {

struct Experiment {
  const char* name;
  const char* title;
  void (*run)(const bench::Folder&, double scale);
};

constexpr std::array<Experiment, 5> experiments{{
    {"mesh", "one box and those coupled to it", bench::draw_mesh},
    {"errors_2d", "error against order, in the disc", bench::measure_errors_2d},
    {"errors_3d", "error against order, in the ball", bench::measure_errors_3d},
    {"adaptivity", "median splits against a uniform mesh", bench::measure_adaptivity},
    {"scaling", "time against the number of points", bench::measure_scaling},
}};

void print_usage() {
  std::puts(R"(Usage: fmm_paper [options]

  --scale=S        multiplies the numbers of points; 0.05 gives a quick look
  --output=FOLDER  for the tables and pictures
  --only=NAME      one experiment:)");
  for (const Experiment& experiment : experiments) {
    std::printf("      %-12s %s\n", experiment.name, experiment.title);
  }
}

void run_experiments(int argc, char** argv) {
  const bench::Arguments arguments(argc, argv,
                                   {{"scale", "1"}, {"output", FMM_RESULTS}, {"only", ""}});
  const double scale = arguments.number("scale", 0.01, 20);
  const std::string& only = arguments.text("only");
  const auto wanted = [&](const Experiment& e) { return only.empty() || only == e.name; };
  const auto count = std::count_if(experiments.begin(), experiments.end(), wanted);
  if (count == 0) throw std::invalid_argument("there is no experiment " + only + "; see --help");
  const bench::Folder folder(arguments.text("output"));
  int number = 0;
  for (const Experiment& experiment : experiments) {
    if (!wanted(experiment)) continue;
    std::printf("[%d/%td] %s\n", ++number, count, experiment.title);
    std::fflush(stdout);
    experiment.run(folder, scale);
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc == 2 && std::string(argv[1]) == "--help") {
      print_usage();
    } else {
      run_experiments(argc, argv);
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fmm_paper: %s\n", error.what());
    return 1;
  }
}
