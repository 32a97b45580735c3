#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <limits>
#include <numbers>
#include <string>
#include <vector>

#include "elements/adaptive.hpp"
#include "support/catch.hpp"
#include "support/mesh.hpp"

namespace {

using Catch::Matchers::ContainsSubstring;
using std::numbers::pi;

// One run of an example, which must end with `status`. The command is its name and arguments.
class Run {
 public:
  explicit Run(const std::string& command, int status = 0) {
    std::FILE* pipe = popen(("'" FMM_EXAMPLES_DIR "'/" + command + " 2>&1").c_str(), "r");
    REQUIRE(pipe != nullptr);
    for (int c = std::fgetc(pipe); c != EOF; c = std::fgetc(pipe)) text_ += static_cast<char>(c);
    const int outcome = pclose(pipe);
    INFO(text_);
    REQUIRE(WIFEXITED(outcome));
    REQUIRE(WEXITSTATUS(outcome) == status);
  }

  const std::string& text() const { return text_; }

  // The number after the label that starts a line.
  double operator[](const std::string& label) const {
    const std::string lines = "\n" + text_;
    REQUIRE_THAT(lines, ContainsSubstring("\n" + label));
    return std::stod(lines.substr(lines.find("\n" + label) + 1 + label.size()));
  }

 private:
  std::string text_;
};

// Reads on to just after `word`.
std::istream& after(std::istream& stream, const std::string& word) {
  std::string next;
  while (next != word && stream >> next) continue;
  return stream;
}

struct Field {
  double charge = 0;
  double potential = 0;
};

// The whole charge in a VTK file of `capacitance`, and its potential at x by a direct sum.
Field field_of(const std::string& file, const Eigen::Vector3d& x) {
  std::ifstream stream(file);
  std::size_t count = 0;
  after(stream, "POINTS") >> count;
  std::vector<Eigen::Vector3d> points(count);
  after(stream, "double");
  for (auto& point : points) stream >> point[0] >> point[1] >> point[2];
  after(stream, "POLYGONS") >> count;
  example::Mesh mesh(count);
  stream >> count;
  REQUIRE(count == 4 * mesh.size());
  for (auto& triangle : mesh) {
    std::array<std::size_t, 4> face{};
    stream >> face[0] >> face[1] >> face[2] >> face[3];
    triangle << points.at(face[1]), points.at(face[2]), points.at(face[3]);
  }
  after(stream, "default");
  Field field;
  for (const auto& triangle : mesh) {
    double density = 0;
    stream >> density;
    field.charge += density * example::area_of(triangle);
    field.potential +=
        density * static_cast<double>(adaptive::integrals({}, triangle, x).value.real());
  }
  REQUIRE(stream.good());
  std::filesystem::remove(file);
  return field;
}

// Runs `capacitance`, and checks that its charge gives the potential 1 at a point inside.
double capacitance(const std::string& arguments, const std::string& file,
                   const Eigen::Vector3d& inside) {
  const Run run("capacitance " + arguments + " --output " + file);
  CHECK(run["plan"] > 0);
  const Field field = field_of(file, inside);
  CHECK(field.charge == Approx(run["capacitance"]).epsilon(1e-5));
  CHECK(field.potential == Approx(1).epsilon(1e-3));
  return field.charge;
}

// The command solves to `tolerance`, with the fast sums and with direct ones.
void require_same_convergence(const std::string& command, const std::string& tolerance) {
  const Run fast(command + " --tolerance " + tolerance);
  const Run direct(command + " --tolerance " + tolerance + " --sums direct");
  INFO(command << '\n' << fast.text() << "with direct sums:\n" << direct.text());
  CHECK(fast["plan"] > 0);
  CHECK(std::abs(fast["iterations"] - direct["iterations"]) <= 2);
  CHECK(fast["relative residual"] <= std::stod(tolerance));
  // GMRES stops on the preconditioned residual, which may be the smaller with direct sums too.
  CHECK(fast["computed anew"] <=
        std::max(std::stod(tolerance), direct["computed anew"]) + std::stod(tolerance) / 10);
}

}  // namespace

TEST_CASE("The capacitance of the unit sphere is 4 pi") {
  CHECK(capacitance("sphere --refine 5", "sphere.vtk", {0.3, 0.2, -0.4}) ==
        Approx(4 * pi).epsilon(0.005));
}

TEST_CASE("The capacitance of the unit cube is 0.66068 times 4 pi") {
  CHECK(capacitance("cube --refine 5", "cube.vtk", {0.3, 0.2, -0.1}) ==
        Approx(0.66068 * 4 * pi).epsilon(0.005));
}

TEST_CASE("The capacitance of a square plate in an OBJ file is 0.36679 times 4 pi") {
  std::ofstream("plate.obj") << "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
  CHECK(capacitance("plate.obj --refine 6", "plate.vtk", {0.5, 0.4, 1e-6}) ==
        Approx(0.36679 * 4 * pi).epsilon(0.01));
  std::filesystem::remove("plate.obj");
}

TEST_CASE("The charge on the bunny gives the potential 1 inside it", "[slow]") {
  const std::string bunny = FMM_DATA_DIR "/stanford-bunny.obj";
  if (!std::filesystem::exists(bunny)) SKIP(bunny << " is absent");
  capacitance("'" + bunny + "'", "bunny.vtk", {-0.01, 0.09, 0.01});
}

TEST_CASE("A vortex sheet sinks at the known speed, and keeps its impulse and energy") {
  const Run run("vortex --points 3001 --steps 20 --core 0.1 --output sheet.svg");
  CHECK(run["plan"] > 0);
  CHECK(run["downwash at centre"] == Approx((1 - 0.1 / std::sqrt(1.01)) / 2).epsilon(1e-5));
  CHECK(run["   0.400"] == Approx(pi / 2).epsilon(1e-6));
  CHECK(std::abs(run["impulse drift"]) < 1e-6);
  CHECK(std::abs(run["energy drift"]) < 1e-5);

  // The picture has the flat sheet and the last one, whose tips have moved inwards.
  std::ifstream picture("sheet.svg");
  std::vector<double> tips;
  while (after(picture, "<polyline")) {
    picture.ignore(std::numeric_limits<std::streamsize>::max(), ')');
    picture.ignore(std::string("' points='").size()) >> tips.emplace_back();
  }
  REQUIRE(tips.size() == 2);
  CHECK(tips.back() < tips.front() - 20);
  std::filesystem::remove("sheet.svg");
}

TEST_CASE("A Plummer sphere has the known energy and size, and keeps them") {
  const Run run("galaxy --stars 10000 --steps 10");
  CHECK(run["plan"] > 0);
  CHECK(run["energy at first"] == Approx(-3 * pi / 64).epsilon(0.03));
  CHECK(run["half-mass radius"] == Approx(1 / std::sqrt(std::cbrt(4.0) - 1)).epsilon(0.03));
  CHECK(run["worst energy drift"] < 1e-4);
}

TEST_CASE("Scattered data give back Franke's function") {
  const Run run("interpolation --points 4000");
  CHECK(run["plan"] > 0);
  CHECK(run["rms error"] < 1e-3);
  CHECK(run["largest error"] < 1e-2);
}

TEST_CASE("A thin-plate spline takes few iterations, and more with fewer neighbours") {
  const Run run("thin_plate --points 4000");
  CHECK(run["plan"] > 0);
  CHECK(run["iterations"] <= 12);
  CHECK(run["computed anew"] < 1.1e-8);
  CHECK(run["rms error"] < 1e-4);
  CHECK(Run("thin_plate --points 4000 --neighbours 10")["iterations"] > run["iterations"]);
}

TEST_CASE("The sound on a hard sphere converges to the series") {
  // The inside resonates at this wavenumber, where the double layer alone would fail.
  const std::string command = "burton_miller --wavenumber 3.14159265 --output hard.vtk --refine ";
  const Run fine(command + "4");
  CHECK(fine["plan"] > 0);
  CHECK(fine["relative error"] < 0.025);
  CHECK(fine["relative error"] < 0.6 * Run(command + "3")["relative error"]);
  std::filesystem::remove("hard.vtk");
}

TEST_CASE("The wave scattered by a circle agrees with the series") {
  // J₀ has a zero at this wavenumber, where a single layer alone would fail.
  const Run run("scattering --wavenumber 11.791534439 --points 4000");
  CHECK(run["plan"] > 0);
  CHECK(run["field at (-2, 0)"] == Approx(run["series solution"]).margin(1e-6));
  CHECK(run["relative error"] < 1e-6);
}

TEST_CASE("GMRES takes as many iterations as with direct sums") {
  // A body without symmetry: direct sums would keep that, and so converge sooner than any others.
  std::ofstream("tetrahedron.obj") << "v 0 0 0\nv 1.1 0.1 0\nv 0.3 0.9 0.1\nv 0.4 0.2 1.3\n"
                                      "f 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n";
  for (const char* tolerance : {"1e-3", "1e-5", "1e-9"}) {
    require_same_convergence("capacitance tetrahedron.obj --refine 5 --output solved.vtk",
                             tolerance);
    require_same_convergence("scattering --wavenumber 20 --points 3000", tolerance);
  }
  std::filesystem::remove("solved.vtk");
  std::filesystem::remove("tetrahedron.obj");
}

TEST_CASE("CG takes as many iterations as with direct sums") {
  for (const char* tolerance : {"1e-3", "1e-5"}) {
    require_same_convergence("interpolation --points 4000 --width 0.02 --smoothing 0.1", tolerance);
  }
}

// Here rounding decides the count: with direct sums, the number of threads changes it by seven.
TEST_CASE("CG reaches its tolerance on an ill-conditioned system") {
  for (const std::string tolerance : {"1e-3", "1e-5"}) {
    const Run run("interpolation --points 4000 --tolerance " + tolerance);
    CHECK(run["plan"] > 0);
    CHECK(run["computed anew"] <= 1.1 * std::stod(tolerance));
  }
}

TEST_CASE("The examples explain their arguments, and name a bad one") {
  for (const char* name :
       {"burton_miller", "capacitance", "galaxy", "interpolation", "scattering", "vortex"}) {
    CHECK_THAT(Run(std::string(name) + " --help").text(), ContainsSubstring("  --tolerance "));
    CHECK_THAT(Run(std::string(name) + " --size 3", 2).text(),
               ContainsSubstring("unknown option '--size'"));
  }
  const auto refuses = [](const std::string& command, int status, const std::string& cause) {
    CHECK_THAT(Run(command, status).text(), ContainsSubstring(cause));
  };
  refuses("galaxy --stars", 2, "--stars needs a value");
  refuses("galaxy --stars=2.5", 2, "--stars is '2.5'; allowed: a whole number from 2 to");
  refuses("galaxy --stars 2,000", 2, "--stars is '2,000'");
  refuses("galaxy --dt -1", 2, "--dt is '-1'");
  refuses("galaxy --dt nan", 2, "--dt is 'nan'");
  refuses("galaxy 1000", 2, "unexpected word '1000'");
  refuses("scattering --sums slow", 2, "--sums is 'slow'; allowed: fast or direct");
  refuses("vortex --output absent/sheet.svg", 2, "no such folder");
  refuses("capacitance mesh.obj --output mesh.obj", 2, "must end in .vtk");
  refuses("capacitance absent.obj", 1, "absent.obj: ");
}

TEST_CASE("The water example finds the energy and pressure of Ewald's sum", "[examples]") {
  const Run grid("water --side 2");
  CHECK(grid["atoms"] == 648);
  CHECK(grid["net force"] < 1e-5 * grid["rms force"]);
  CHECK(grid["pressure "] == Approx(16.6053907 * grid["energy"] / 24).epsilon(1e-3));

  const std::string file = FMM_DATA_DIR "/water.txt";
  if (!std::filesystem::exists(file)) SKIP("there is no " << file);
  const Run liquid("water --tolerance 1e-7 '" + file + "'");
  CHECK(liquid["energy"] == Approx(-55247.5207).epsilon(1e-6));
  CHECK(liquid["pressure along x"] == Approx(-10137.0448).epsilon(1e-6));
}

TEST_CASE("The crystal example finds the Madelung constant, and forces that balance",
          "[examples]") {
  const Run run("crystal --cells 5 --tolerance 1e-11");
  CHECK(std::abs(run["Madelung constant"] - 1.747564594633182) < 2e-11);
  CHECK(run["rms force"] > 0.05);
  CHECK(run["net force"] < 1e-11 * run["rms force"]);
}
