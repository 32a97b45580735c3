#include "cell.hpp"

#include <cmath>
#include <numbers>
#include <string>

#include "arguments.hpp"

namespace demo {

Cell cell_from(std::span<const double> numbers) {
  if (numbers.size() != 3 && numbers.size() != 6) {
    throw UsageError("--cell has " + std::to_string(numbers.size()) +
                     " numbers; allowed: three lengths, or three lengths and three angles");
  }
  std::array<double, 3> cosines{};
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (i < 3 && !(numbers[i] > 0 && std::isfinite(numbers[i]))) {
      throw UsageError("the lengths of --cell must be positive");
    }
    if (i < 3) continue;
    if (!(numbers[i] > 0 && numbers[i] < 180)) {
      throw UsageError("the angles of --cell must lie between 0 and 180 degrees");
    }
    cosines[i - 3] = std::sin((90 - numbers[i]) * std::numbers::pi / 180);  // exactly 0 at 90
  }
  const auto [alpha, beta, gamma] = cosines;
  const double sine = std::sqrt(1 - gamma * gamma);
  const double y = (alpha - beta * gamma) / sine;
  const double z_squared = 1 - beta * beta - y * y;
  if (!(z_squared > 1e-12)) throw UsageError("the angles of --cell enclose no volume");
  const double b = numbers[1];
  const double c = numbers[2];
  return {
      {{numbers[0], 0, 0}, {b * gamma, b * sine, 0}, {c * beta, c * y, c * std::sqrt(z_squared)}}};
}

}  // namespace demo
