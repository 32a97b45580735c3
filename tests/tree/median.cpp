// Selection and partition against a sort.
#include "fmm/tree/median.hpp"

#include <algorithm>
#include <vector>

#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

using namespace fmm::detail;

template <class Real>
void check_partition(std::vector<Real> values, std::size_t middle) {
  constexpr std::size_t block = block_size<Real>;
  std::vector<Real> sorted = values;
  std::sort(sorted.begin(), sorted.end());
  const Keys<Real> keys{values.data(), block, values.size() / block};
  Buffer<Real> scratch;
  partition_at(keys, middle, select_rank(keys, middle * block, scratch),
               [&](std::size_t i, std::size_t j) { std::swap(values[i], values[j]); });
  const auto cut = values.begin() + static_cast<std::ptrdiff_t>(middle * block);
  std::sort(values.begin(), cut);
  std::sort(cut, values.end());
  CHECK(std::ranges::equal(values, sorted));
}

}  // namespace

TEMPLATE_TEST_CASE("a partition puts the lowest keys first", "[tree]", float, double) {
  constexpr std::size_t block = block_size<TestType>;
  support::Random random(1);
  for (const std::size_t count : {2 * block, 75 * block, many_keys}) {
    for (const unsigned distinct : {1, 3, 1 << 20}) {
      INFO(count << " keys, " << distinct << " values");
      std::vector<TestType> values(count);
      for (TestType& value : values) value = static_cast<TestType>(random() % distinct);
      check_partition(values, count / block / 2);
    }
  }
}

TEST_CASE("a sample that misleads does not move the median", "[tree]") {
  std::vector<double> values(many_keys);
  for (std::size_t i = 0; i < many_keys; ++i) values[i] = static_cast<double>(i);
  const Keys<double> keys{values.data(), block_size<double>, many_keys / block_size<double>};
  for (std::uint32_t i = 0; i < 1024; ++i) {
    if (keys.drawn(i) >= 0) values[static_cast<std::size_t>(keys.drawn(i))] = -1;
  }
  REQUIRE(sampled_bracket(keys, many_keys / 2)[1] == -1);
  check_partition(values, keys.blocks / 2);
}
