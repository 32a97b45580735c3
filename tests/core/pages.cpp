// Arrays on both sides of the size from which they take huge pages.
#include "fmm/core/pages.hpp"

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <numeric>
#include <string>
#include <vector>

#include "fmm/api/call.hpp"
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

#ifdef __linux__
namespace {

// Whether the address lies in a mapping that is advised to take huge pages, or not to.
bool is_advised(const void* data) {
  const auto address = reinterpret_cast<std::uintptr_t>(data);
  std::ifstream maps("/proc/self/smaps");
  bool within = false;
  for (std::string line; std::getline(maps, line);) {
    if (const auto dash = line.find('-'); dash < line.find(' ')) {
      within = std::stoull(line, nullptr, 16) <= address &&
               address < std::stoull(line.substr(dash + 1), nullptr, 16);
    } else if (within && line.starts_with("VmFlags:")) {
      return line.find(" hg") != std::string::npos || line.find(" nh") != std::string::npos;
    }
  }
  return false;
}

}  // namespace

TEST_CASE("advice on huge pages never reaches the program's own memory", "[core]") {
  using namespace fmm::detail;
  constexpr std::size_t count = 4 * huge_page / sizeof(double);
  if (!is_advised(Buffer<double>(count).data())) SKIP("this system has no transparent huge pages");
  // Once a large block has been freed, glibc takes the next ones from the heap.
  for (int round = 0; round < 3; ++round) {
    Buffer<double>().reset_to_zero(count);
    const std::vector<double> own(count);
    CHECK_FALSE(is_advised(&own[count / 2]));
    const auto result = make_quantity<Eigen::VectorXd>(1, count, 1);
    CHECK_FALSE(is_advised(result.data() + count / 2));
  }
}

TEST_CASE("freed pages serve the next arrays where they lie", "[core]") {
  using namespace fmm::detail;
  for (auto& slot : fmm::process_state::spare_pages) {
    if (void* page = slot.exchange(nullptr)) munmap(page, huge_page);
  }
  const auto allocate = [](std::size_t pages) {
    return static_cast<char*>(allocate_huge_pages(pages * huge_page));
  };
  char* first = allocate(12);
  for (char page = 0; page < 12; ++page) first[page * huge_page] = static_cast<char>(page + 1);
  free_huge_pages(first, 12 * huge_page);

  // A fresh page would hold zeros, and one that was moved would have another address.
  char* front = allocate(3);
  char* back = allocate(5);
  REQUIRE(front == first);
  REQUIRE(back == first + 3 * huge_page);
  CHECK(back[0] == 4);
  free_huge_pages(back, 5 * huge_page);
  free_huge_pages(front, 3 * huge_page);

  char* grown = allocate(10);
  REQUIRE(grown == first);
  CHECK(grown[7 * huge_page] == 8);
  CHECK(grown[9 * huge_page] == 0);
  free_huge_pages(grown, 10 * huge_page);
}

TEST_CASE("arrays that take over spare pages do not overlap", "[core]") {
  using namespace fmm::detail;
  std::vector<LargeVector<std::size_t>> arrays(3);
  for (std::size_t round = 0; round < 12; ++round) {
    const std::size_t pages = 1 + round * 7 % 10;
    arrays[round % 3] = LargeVector<std::size_t>(pages * huge_page / sizeof(std::size_t), pages);
    for (const auto& array : arrays) {
      const std::size_t mark = bytes_of(array) / huge_page;
      CHECK(std::count(array.begin(), array.end(), mark) == std::ssize(array));
    }
  }
}
#endif
