#include "fmm/tree/spacing.hpp"

#include "support/catch.hpp"
#include "support/clouds.hpp"

namespace {

template <int Dim>
bool looks_evenly_spaced(const std::string& name, support::Random& random) {
  using namespace fmm::detail;
  const Eigen::MatrixXd x = support::make_cloud(name, Dim, 5000, random);
  Pyramid<double, Dim> pyramid;
  PyramidBuilder<double, Dim>().build(MatrixView<const double>{x.data(), Dim, x.cols(), 1, Dim}, 0,
                                      pyramid_depth<double>(x.cols(), 48), 1, pyramid);
  return is_evenly_spaced(pyramid);
}

}  // namespace

TEST_CASE("regular points look evenly spaced, and random ones do not", "[tree]") {
  support::Random random(1);
  for (const std::string& name : support::regular_cloud_names()) {
    INFO(name);
    CHECK(looks_evenly_spaced<2>(name, random));
    CHECK(looks_evenly_spaced<3>(name, random));
  }
  for (const char* name : {"uniform", "normal", "sphere", "plummer", "line", "copies"}) {
    INFO(name);
    CHECK_FALSE(looks_evenly_spaced<2>(name, random));
    CHECK_FALSE(looks_evenly_spaced<3>(name, random));
  }
}
