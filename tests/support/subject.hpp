// A kernel under test, behind an interface without templates. Each is compiled once, in
// tests/kernels, and then meets every test that loops over `subjects()`.
#pragma once

#include <Eigen/Core>
#include <array>
#include <complex>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "fmm/core/options.hpp"
#include "fmm/core/report.hpp"
#include "fmm/core/request.hpp"
#include "fmm/core/stats.hpp"
#include "support/clouds.hpp"

namespace support {

using fmm::detail::Output;
using fmm::detail::Request;

struct Points {
  Eigen::MatrixXd sources;
  std::optional<Eigen::MatrixXd> separate_targets = std::nullopt;

  const Eigen::MatrixXd& targets() const { return separate_targets ? *separate_targets : sources; }
};

/// One point a column. Whatever the request leaves out has no rows.
struct Strengths {
  Eigen::MatrixXcd charges;
  Eigen::MatrixXcd dipoles;
};

/// The value and each further output, with one target a column.
using Outputs = std::vector<Eigen::MatrixXcd>;

using Exact = std::complex<long double>;
using Offset = std::array<long double, 3>;  ///< target − source; z is 0 in the plane

/// The closed formula: writes what one source adds to each row of each output, end to end.
/// `charge` or `dipole` is null if absent. A singular kernel is never asked at d = 0.
using Formula = std::function<void(const Offset& d, const Exact* charge, const Exact* dipole,
                                   Output output, Exact* rows)>;

/// G and its first three derivatives with respect to r.
using RadialProfile = std::function<std::array<Exact, 4>(long double r)>;

/// ∂_a ∂_b ... G(d), for at most three axes.
using Partial = std::function<Exact(const Offset& d, const std::vector<int>& axes)>;

Formula radial_formula(int dim, RadialProfile profile);
Formula scalar_formula(int dim, Partial partial);

class Planned {
 public:
  virtual ~Planned() = default;
  virtual Outputs evaluate(const Request& request, const Strengths& strengths,
                           fmm::Report* report = nullptr) const = 0;
  /// The values of several right-hand sides of real charges, stacked as their charges are.
  virtual Eigen::MatrixXcd evaluate_several(const Eigen::MatrixXd& charges) const = 0;
  virtual fmm::Stats stats() const = 0;
};

/// `unit` is the size of the cloud. A kernel with a length of its own scales it along.
struct Subject {
  std::string name;
  int dim = 0;
  bool is_float = false;
  bool singular = true;
  int charge_size = 1;
  int dipole_size = 0;
  int max_order = 0;
  bool shifts_in_float = false;  ///< it is in double, and its family has shifts in float
  /// The cloud "outliers" is thousands of units across, which some kernels must refuse.
  bool takes_huge_domains = true;
  /// The requests that were compiled. The first is the simplest.
  std::vector<Request> requests;
  std::function<Formula(double unit)> formula;
  std::function<std::unique_ptr<Planned>(const Points&, const fmm::Options&, double unit)> plan;

  double tightest_tolerance() const { return is_float ? 1e-5 : 1e-13; }
  /// 1e-6, or the nearest that the type has.
  double usual_tolerance() const { return is_float ? 1e-4 : 1e-6; }

  /// So many points have a far field on default options, at all but the tightest tolerances.
  Eigen::Index far_field_size(double tolerance) const {
    return dim == 2 ? 3000 : tolerance >= 1e-6 ? 8000 : 14000;
  }
};

/// All registered subjects, or those whose name contains the variable FMM_TEST_KERNEL.
const std::vector<Subject>& subjects();

/// Runs `test` on each subject, with the same random numbers.
void for_each_subject(const std::function<void(const Subject&, Random&)>& test);

/// Returns true, for the initialiser of a static.
bool register_subject(Subject subject);

}  // namespace support
