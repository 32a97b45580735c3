// One function for each kind of job. They are templates, so a program compiles those that it calls.
#pragma once

#include "jobs/measure_job.hpp"
#include "jobs/measure_step.hpp"

namespace bench::sums {

inline constexpr auto value = [](const auto& sum, const auto& q, const auto& /*points*/) {
  return sum(q);
};

inline constexpr auto with_gradient = [](const auto& sum, const auto& q, const auto& /*points*/) {
  return sum.with_gradient(q).gradient;
};

/// Without the value, in releases that can leave it out.
inline constexpr auto gradient = [](const auto& sum, const auto& q, const auto& points) {
  if constexpr (requires { sum.gradient(q); }) {
    return sum.gradient(q);
  } else {
    return with_gradient(sum, q, points);
  }
};

inline constexpr auto dipoles = [](const auto& sum, const auto& v, const auto& /*points*/) {
  return sum(fmm::dipoles(v));
};

/// With the normals of the cloud "sphere".
inline constexpr auto stresslets = [](const auto& sum, const auto& g, const auto& points) {
  const Eigen::Matrix3Xd normals = (points.leftCols(g.cols()).array() - 0.5) / 0.499;
  return sum(fmm::stresslets(g, normals));
};

template <class Strengths = Eigen::VectorXd>
Figures laplace3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Laplace{}, value);
}

template <class Strengths = Eigen::VectorXd>
Figures laplace3d_with_gradient(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Laplace{}, with_gradient);
}

template <class Strengths = Eigen::VectorXd>
Figures laplace3d_gradient(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Laplace{}, gradient);
}

template <class Kernel = fmm::Laplace>
Figures laplace3d_step(const Job& job, double seconds) {
  return measure_step<Kernel>(job, seconds);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures laplace3d_dipoles(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Laplace{}, dipoles);
}

template <class Strengths = Eigen::VectorXd>
Figures laplace2d(const Job& job, double seconds) {
  return measure_job<2, Strengths>(job, seconds, fmm::Laplace{}, value);
}

template <class Strengths = Eigen::VectorXd>
Figures yukawa3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Yukawa{job.parameter}, value);
}

template <class Strengths = Eigen::VectorXcd>
Figures helmholtz3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Helmholtz{job.parameter}, value);
}

template <class Strengths = Eigen::VectorXd>
Figures softened3d_gradient(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Softened{job.parameter}, gradient);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures stokes3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Stokes{}, value);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures stokes3d_stresslets(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Stokes{}, stresslets);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures biot_savart3d_gradient(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::BiotSavart{job.parameter}, gradient);
}

template <class Strengths = Eigen::VectorXd>
Figures gaussian3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Gaussian{job.parameter}, value);
}

template <class Strengths = Eigen::VectorXd>
Figures power_law3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::PowerLaw{job.parameter}, value);
}

#if __has_include("fmm/kernels/elasticity.hpp")  // the first release has none of these

inline constexpr auto rotlets = [](const auto& sum, const auto& t, const auto& /*points*/) {
  return sum(fmm::rotlets(t));
};

/// With the normals of the cloud "sphere".
inline constexpr auto traction = [](const auto& sum, const auto& f, const auto& points) {
  return sum.traction(f, (points.leftCols(sum.target_count()).array() - 0.5) / 0.499);
};

template <class Strengths = Eigen::VectorXcd>
Figures laplace3d_complex(const Job& job, double seconds) {
  return laplace3d<Strengths>(job, seconds);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures stokes3d_with_gradient(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Stokes{}, with_gradient);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures stokes3d_traction(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Stokes{}, traction);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures stokes3d_rotlets(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Stokes{}, rotlets);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures elasticity3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Elasticity{job.parameter}, value);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures elasticity3d_stresslets(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Elasticity{job.parameter}, stresslets);
}

template <class Strengths = Eigen::VectorXd>
Figures biharmonic3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Biharmonic{}, value);
}

template <class Strengths = Eigen::VectorXd>
Figures biharmonic2d(const Job& job, double seconds) {
  return measure_job<2, Strengths>(job, seconds, fmm::Biharmonic{}, value);
}

template <class Strengths = Eigen::Matrix3Xcd>
Figures maxwell3d(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds, fmm::Maxwell{job.parameter}, value);
}

#endif
#if __has_include("fmm/kernels/variable_width.hpp")

/// Widths spread evenly over the decade below the job's parameter.
template <class Kernel>
fmm::VariableWidth<Kernel> decade_of(const Job& job, fmm::WidthRule rule) {
  Eigen::VectorXd widths(job.points);
  for (Eigen::Index i = 0; i < widths.size(); ++i) {
    widths[i] = job.parameter * std::pow(10, -std::fmod(0.6180339887 * static_cast<double>(i), 1));
  }
  return {widths, rule};
}

template <class Strengths = Eigen::VectorXd>
Figures softened3d_widths(const Job& job, double seconds) {
  return measure_job<3, Strengths>(job, seconds,
                                   decade_of<fmm::Softened>(job, fmm::WidthRule::source), gradient);
}

template <class Strengths = Eigen::VectorXd>
Figures softened3d_symmetric(const Job& job, double seconds) {
  return measure_job<3, Strengths>(
      job, seconds, decade_of<fmm::Softened>(job, fmm::WidthRule::symmetric), gradient);
}

template <class Strengths = Eigen::Matrix3Xd>
Figures biot_savart3d_widths(const Job& job, double seconds) {
  return measure_job<3, Strengths>(
      job, seconds, decade_of<fmm::BiotSavart>(job, fmm::WidthRule::source), gradient);
}

#endif

/// A release without the kernel sums the softening that is as deep.
template <class Strengths = Eigen::VectorXd>
Figures spline3d_gradient(const Job& job, double seconds) {
#if __has_include("fmm/kernels/spline.hpp")
  return measure_job<3, Strengths>(job, seconds, fmm::Spline{job.parameter}, gradient);
#else
  return measure_job<3, Strengths>(job, seconds, fmm::Softened{job.parameter / 2.8}, gradient);
#endif
}

}  // namespace bench::sums
