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
  for (int i = 0; i < 2; ++i) {
    batch.add(ShiftKind::multipole_to_local,
              Slot<double, 2>{charge.data(), stride, orders[1], {}, 1}, orders[i],
              {locals[i].data(), stride, orders[i], {}, 1}, orders[i], {3, 1});
  }
  batch.flush();
  for (int i = 0; i < 2; ++i) {
    const int size = Family::size(orders[i]);
    CHECK(std::count(locals[i].begin(), locals[i].begin() + size, 0.0) == 0);
    CHECK(std::count(locals[i].begin() + size, locals[i].end(), 0.0) == stride - size);
  }
}
