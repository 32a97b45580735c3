#include "jobs/any_job.hpp"

#include <map>
#include <string>

#include "jobs/sums.hpp"

namespace bench {

Figures measure_any(const Job& job, double seconds) {
  static const std::map<std::string, Figures (*)(const Job&, double)> by_name{
      {"laplace3d", sums::laplace3d<>},
      {"laplace3d_with_gradient", sums::laplace3d_with_gradient<>},
      {"laplace3d_gradient", sums::laplace3d_gradient<>},
      {"laplace3d_step", sums::laplace3d_step<>},
      {"laplace3d_dipoles", sums::laplace3d_dipoles<>},
      {"laplace2d", sums::laplace2d<>},
      {"yukawa3d", sums::yukawa3d<>},
      {"helmholtz3d", sums::helmholtz3d<>},
      {"softened3d_gradient", sums::softened3d_gradient<>},
      {"spline3d_gradient", sums::spline3d_gradient<>},
      {"stokes3d", sums::stokes3d<>},
      {"stokes3d_stresslets", sums::stokes3d_stresslets<>},
      {"biot_savart3d_gradient", sums::biot_savart3d_gradient<>},
      {"gaussian3d", sums::gaussian3d<>},
      {"power_law3d", sums::power_law3d<>},
      {"laplace3d_complex", sums::laplace3d_complex<>},
      {"stokes3d_with_gradient", sums::stokes3d_with_gradient<>},
      {"stokes3d_traction", sums::stokes3d_traction<>},
      {"stokes3d_rotlets", sums::stokes3d_rotlets<>},
      {"elasticity3d", sums::elasticity3d<>},
      {"elasticity3d_stresslets", sums::elasticity3d_stresslets<>},
      {"biharmonic3d", sums::biharmonic3d<>},
      {"biharmonic2d", sums::biharmonic2d<>},
      {"maxwell3d", sums::maxwell3d<>},
      {"softened3d_widths", sums::softened3d_widths<>},
      {"softened3d_symmetric", sums::softened3d_symmetric<>},
      {"biot_savart3d_widths", sums::biot_savart3d_widths<>}};
  return by_name.at(job.sum())(job, seconds);
}

}  // namespace bench
