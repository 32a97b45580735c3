// Arrays on both sides of the size from which they take huge pages.
#include "fmm/core/pages.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "fmm/core/buffer.hpp"
#include "support/catch.hpp"

TEST_CASE("an array keeps its values and its alignment as it grows onto huge pages", "[core]") {
  using namespace fmm::detail;
  const auto offset_in = [](std::size_t unit, const void* data) {
    return reinterpret_cast<std::uintptr_t>(data) % unit;
  };
  constexpr std::size_t half = huge_page / 2 / sizeof(std::uint64_t);
  LargeVector<std::uint64_t> values;
  Buffer<std::uint64_t> buffer;
  for (const std::size_t count : {std::size_t{1}, half - 1, half, 2 * half, 4 * half + 1}) {
    while (values.size() < count) values.push_back(values.size());
    std::copy(values.begin(), values.end(), buffer.reset(count));
    const Buffer<std::uint64_t> copy = buffer;
    CHECK(std::reduce(copy.data(), copy.data() + count) == count * (count - 1) / 2);
    CHECK(offset_in(count < half ? cache_line : huge_page, copy.data()) == 0);
    CHECK(copy.bytes() >= count * sizeof(std::uint64_t));
    CHECK(copy.bytes() <= 2 * count * sizeof(std::uint64_t));
  }
  CHECK_THROWS_AS(Buffer<double>(SIZE_MAX / 4), std::bad_alloc);
}
