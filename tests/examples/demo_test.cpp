#include <chrono>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <iterator>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "demo/program.hpp"
#include "demo/reader.hpp"
#include "demo/sums.hpp"
#include "demo/text.hpp"
#include "support/catch.hpp"

namespace {

namespace fs = std::filesystem;
using Catch::Matchers::ContainsSubstring;

struct Outcome {
  int status;
  std::string out;
  std::string errors;
};

Outcome run_demo(const std::vector<std::string>& words) {
  std::ostringstream out;
  std::ostringstream errors;
  const int status = demo::run(words, out, errors);
  return {status, out.str(), errors.str()};
}

double printed(const Outcome& outcome, const std::string& label) {
  REQUIRE_THAT(outcome.out, ContainsSubstring(label));
  return std::stod(outcome.out.substr(outcome.out.find(label) + label.size()));
}

std::string contents(const fs::path& file) {
  std::ifstream stream(file);
  return {std::istreambuf_iterator<char>(stream), {}};
}

// A folder of its own that holds pair.txt: 2 e and −1 e, 5 Å apart.
class Scratch {
 public:
  Scratch() {
    fs::create_directories(folder_);
    std::ofstream(path("pair.txt")) << "0 0 0 2\n0 3 4 -1\n";
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  std::string path(const std::string& name) const { return (folder_ / name).string(); }

 private:
  fs::path folder_ =
      fs::temp_directory_path() / ("fmm-demo-" + std::to_string(std::random_device{}()));
};

}  // namespace

TEST_CASE("The demo gives the energy, potentials and forces of two charges", "[demo]") {
  const Scratch scratch;
  const auto outcome = run_demo({scratch.path("pair.txt"), "--output", scratch.path("out.csv")});
  REQUIRE(outcome.status == 0);
  CHECK_THAT(outcome.out, ContainsSubstring(" -555.742 kJ/mol\n"));
  CHECK(printed(outcome, "Tolerance") == 1e-9);

  constexpr double k = 1389.35457644;
  constexpr double pull = 2 * k / 25;
  const std::vector<double> expected{0, 0, 0, 2,  -k / 5,    0, 0.6 * pull,  0.8 * pull,
                                     0, 3, 4, -1, 2 * k / 5, 0, -0.6 * pull, -0.8 * pull};
  const auto csv = contents(scratch.path("out.csv"));
  const std::string header = "x,y,z,q,potential,force_x,force_y,force_z\n";
  REQUIRE(csv.starts_with(header));
  const auto cells = demo::split_words(std::string_view(csv).substr(header.size()), ",\n");
  REQUIRE(cells.size() == expected.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    CHECK(std::abs(std::stod(std::string(cells[i])) - expected[i]) <= 1e-9 * std::abs(expected[i]));
  }
  CHECK(printed(run_demo({scratch.path("out.csv")}), "Coulomb energy") == -555.742);
}

TEST_CASE("The demo loses no file", "[demo]") {
  const Scratch scratch;
  const auto input = scratch.path("pair.txt");
  const auto before = contents(input);
  fs::create_symlink(input, scratch.path("soft"));
  fs::create_hard_link(input, scratch.path("hard"));
  for (const char* name : {"pair.txt", "./pair.txt", "soft", "hard"}) {
    const auto outcome = run_demo({input, "--output", scratch.path(name)});
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.errors, ContainsSubstring("would overwrite the input"));
  }
  const auto absent = run_demo({scratch.path("absent"), "--output", input});
  CHECK(absent.status == 1);
  CHECK_THAT(absent.errors, ContainsSubstring("absent: No such file"));
  CHECK(contents(input) == before);

  const auto unwritable = run_demo({input, "--output", scratch.path("absent/out.csv")});
  CHECK(unwritable.status == 1);
  CHECK_THAT(unwritable.errors, ContainsSubstring("cannot write"));
}

TEST_CASE("The demo names what is wrong with a command line", "[demo]") {
  const auto check = [](const std::vector<std::string>& words, int status, const char* message) {
    const auto outcome = run_demo(words);
    CHECK(outcome.status == status);
    CHECK_THAT(outcome.errors, ContainsSubstring(message));
  };
  check({"--fast"}, 2, "unknown option '--fast'");
  check({"--tolerance"}, 2, "--tolerance needs a value");
  check({"--tolerance=tight"}, 2, "'tight', not a number");
  check({"--points", "2.5"}, 2, "a whole number");
  check({"--points", "1,000"}, 2, "a whole number");
  check({"--threads", "0"}, 2, "a whole number");
  check({"--output", "out.csv"}, 2, "needs an input file");
  check({"a.pqr", "b.pqr"}, 2, "'b.pqr' is a second");
  check({"a.pqr", "--points", "5"}, 2, "does not go with a file");
  check({"--points", "5", "--tolerance", "1e-20"}, 1, "tolerance");
  check({"."}, 1, "a folder");
  CHECK_THAT(run_demo({"--help"}).out, ContainsSubstring("Usage"));
}

TEST_CASE("The demo sums generated charges to its tolerance", "[demo][slow]") {
  const auto outcome = run_demo({"--points", "5e4", "--tolerance", "1e-4"});
  REQUIRE(outcome.status == 0);
  CHECK(printed(outcome, "Charges") == 50'000);
  CHECK(printed(outcome, "Error") < 1e-4);
  CHECK(printed(outcome, "Error") > 1e-10);  // a direct sum would be exact
  CHECK(printed(outcome, "Direct sum") > 0);
}

TEST_CASE("The demo gives the energy of the acetylcholine-binding protein", "[demo][slow]") {
  const auto file = fs::path(FMM_DATA_DIR) / "achbp.pqr";
  if (!fs::exists(file)) SKIP(file << " is absent");
  const auto outcome = run_demo({file.string()});
  CHECK(printed(outcome, "Charges") == 16'090);
  CHECK(std::abs(printed(outcome, "Coulomb energy") - -1318270.05) <= 0.005);
}

TEST_CASE("The demo gives the published binding energy of FKBP and DMSO", "[demo]") {
  double binding = 0;
  for (const std::string name : {"1d7h-dmso-complex.pqr", "1d7h-min.pqr", "dmso-min.pqr"}) {
    const auto file = fs::path(FMM_DATA_DIR) / name;
    if (!fs::exists(file)) SKIP(file << " is absent");
    const double energy = demo::solve(demo::read_structure(file).charges, {1e-9, {}}, false).energy;
    binding += name == "1d7h-dmso-complex.pqr" ? energy : -energy;
  }
  constexpr double dielectric = 2;
  CHECK(std::abs(binding / dielectric - -15.0930) <= 0.00005);
}

TEST_CASE("The demo gives the energy of a periodic cell", "[demo]") {
  const Scratch scratch;
  const std::string salt = scratch.path("salt.txt");
  // Rock salt, whose ions are √2 Å apart, in its rhombohedral cell.
  std::ofstream(salt) << std::setprecision(17) << "0 0 0 1\n2 " << 2 / std::sqrt(3.0) << ' '
                      << std::sqrt(2.0 / 3) << " -1\n";
  const double energy = -1.747564594633182 * demo::coulomb_constant / std::sqrt(2.0);
  CHECK(std::abs(printed(run_demo({salt, "--cell", "2,2,2,60,60,60"}), "Coulomb energy") - energy) <
        1e-3);
  CHECK(std::abs(
            printed(run_demo({"--cell", "2", "2", "2", "60", "60", "60", salt}), "Coulomb energy") -
            energy) < 1e-3);

  std::ofstream(salt) << "1 2 3 2\n";
  CHECK(std::abs(printed(run_demo({salt, "--cell=10,10,10"}), "Coulomb energy") +
                 2 * 0.2837297479480620 * demo::coulomb_constant) < 1e-3);

  for (const char* cell : {"1,2", "1,2,0", "1,2,x", "1,1,1,90,90,180", "1,1,1,120,120,120"}) {
    const auto outcome = run_demo({salt, "--cell", cell});
    CHECK(outcome.status == 2);
    CHECK_THAT(outcome.errors.substr(0, outcome.errors.find('\n')), ContainsSubstring("--cell"));
  }
}

TEST_CASE("The demo says which boundary its energy is for", "[demo]") {
  const Scratch scratch;
  const std::string file = scratch.path("input");
  std::ofstream(file) << "CRYST1   10.000   20.000   30.000  90.00  90.00 120.00 P 1\n"
                         "ATOM 1 NA ION 1 0.000 0.000 0.000  2.000 1.000\n"
                         "ATOM 2 EP ION 1 0.000 0.000 0.000  0.000 0.000\n"
                         "ATOM 3 CL ION 2 0.000 3.000 4.000 -1.000 1.000\n";
  const auto vacuum = run_demo({file, "--output", scratch.path("out.csv")});
  CHECK(printed(vacuum, "Coulomb energy") == -555.742);
  CHECK_THAT(vacuum.out, ContainsSubstring("Boundary        vacuum\n") &&
                             ContainsSubstring("--cell 10.000,20.000,30.000,90.00,90.00,120.00"));
  CHECK_THAT(run_demo({file, "--cell=10,20,30"}).out,
             ContainsSubstring("periodic") && !ContainsSubstring("CRYST1"));
  CHECK_THAT(run_demo({file, "--cell=10,3,4"}).errors, ContainsSubstring("a periodic image"));

  std::ofstream(file) << "2\nLattice=\"0 2 2 2 0 2 2 2 0\" Properties=species:S:1:pos:R:3:q:R:1\n"
                         "Na 0 0 0 1\nCl 2 0 0 -1\n";
  const auto salt = run_demo({file});
  CHECK_THAT(salt.out, ContainsSubstring("from the file's Lattice"));
  CHECK(std::abs(printed(salt, "Coulomb energy") + 1.747564594633182 * demo::coulomb_constant / 2) <
        1e-3);
}

TEST_CASE("The demo shows its progress once it has run for a while, and wipes it", "[demo]") {
  const auto shown_after = [](std::chrono::milliseconds patience) {
    std::ostringstream out;
    std::ostringstream terminal;
    demo::ProgressLine progress(terminal, patience);
    REQUIRE(demo::run(std::vector<std::string>{"--points=500"}, out, terminal, &progress) == 0);
    return terminal.str();
  };
  const std::string shown = shown_after({});
  CHECK_THAT(shown, ContainsSubstring("\rPlanning 0%") && ContainsSubstring("\rSumming 0%"));
  CHECK(shown.ends_with(" \r"));
  CHECK(shown_after(std::chrono::hours(1)).empty());
}
