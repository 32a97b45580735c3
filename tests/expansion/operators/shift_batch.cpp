// Shifts of unequal orders in one panel.
#include "fmm/expansion/operators/shift_batch.hpp"

#include <algorithm>

#include "fmm/expansion/harmonic/complex_series.hpp"
#include "support/catch.hpp"

TEST_CASE("a shift leaves the padding of a shorter expansion zero", "[engine]") {
  using namespace fmm::detail;
  using Family = ComplexSeries<double, Singularity::pole>;
  constexpr int stride = coefficient_padding;
  constexpr std::array orders{2, 6};
  const Family family({});
  Channels<double, 2> channels{};
  channels.count = channels.columns = 1;
  ShiftBatch<Family, double> batch(family, channels, orders[1]);
  std::array<double, stride> charge{1};
  std::array<std::array<double, stride>, 2> locals{};
  const Slot<2> from{charge.data(), stride, orders[1], {}, 1};
  const std::array to{Slot<2>{locals[0].data(), stride, orders[0], {3, 1}, 1},
                      Slot<2>{locals[1].data(), stride, orders[1], {3, 1}, 1}};
  const std::array shifts{Shift<2>{&from, &to[0], orders[0], orders[0]},
                          Shift<2>{&from, &to[1], orders[1], orders[1]}};
  batch.run<double>(ShiftKind::multipole_to_local, shifts);
  for (int i = 0; i < 2; ++i) {
    const int size = Family::size(orders[i]);
    CHECK(std::count(locals[i].begin(), locals[i].begin() + size, 0.0) == 0);
    CHECK(std::count(locals[i].begin() + size, locals[i].end(), 0.0) == stride - size);
  }
}
