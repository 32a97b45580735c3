// The demo's two uses of the library.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cell.hpp"
#include "charges.hpp"
#include "progress_line.hpp"

namespace demo {

/// e² / (4π ε₀ Å) in kJ/mol.
inline constexpr double coulomb_constant = 1389.35457644;

struct Settings {
  double tolerance;
  std::optional<int> threads;
  std::optional<Cell> cell = std::nullopt;
  ProgressLine* progress = nullptr;
};

/// How a sum went.
struct Measurement {
  double plan_seconds = 0;
  double evaluation_seconds = 0;
  double error = 0;  ///< of the potential, relative, against direct sums at sampled charges
  std::string instruction_set;
  int threads = 0;
};

struct Electrostatics {
  double energy = 0;                          ///< kJ/mol, in vacuum or of one cell
  std::vector<double> potentials;             ///< kJ/(mol e), from all the other charges
  std::vector<std::array<double, 3>> forces;  ///< kJ/(mol Å); empty unless asked for
  Measurement measurement;
};

Electrostatics solve(const Charges& charges, const Settings& settings, bool with_forces);

struct Race {
  Measurement measurement;
  double direct_seconds = 0;  ///< scaled up from a sample of the targets
};

/// Sums charges of both signs, uniform in the unit cube, and the same each time.
Race race_direct_sum(int points, const Settings& settings);

}  // namespace demo
