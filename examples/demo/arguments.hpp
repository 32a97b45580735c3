// The command line.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "cell.hpp"

namespace demo {

inline constexpr std::string_view usage =
    R"(Usage: demo [--points N] [options]      sum generated charges, a million by default
       demo FILE [--output CSV] [--cell A,B,C] [options]
                                        the Coulomb energy of PQR, extended XYZ or columns x y z q

  --output CSV    write the potential and the force at each charge
  --cell A,B,C[,ALPHA,BETA,GAMMA]
                  repeat the file's charges in this cell: lengths in Å, and angles in degrees
  --tolerance T   relative error, 1e-1 to 1e-13; by default 1e-9 with a file, else 1e-6
  --threads N     by default all
  --help          this text
)";

struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Arguments {
  std::optional<std::filesystem::path> input;
  std::optional<std::filesystem::path> output;
  std::optional<Cell> cell;
  std::optional<double> tolerance;
  std::optional<int> points;
  std::optional<int> threads;
  bool help = false;
};

/// From the words after the program's name. Throws UsageError.
Arguments parse_arguments(std::span<const std::string> words);

}  // namespace demo
