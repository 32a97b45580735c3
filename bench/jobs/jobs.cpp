#include "jobs/jobs.hpp"

#include <cstdlib>
#include <filesystem>
#include <set>

#include "common/output.hpp"

namespace bench {
namespace {

constexpr bool equal_masses = true;

std::vector<Job> users_jobs(std::size_t large) {
  const std::size_t small = large / 5;
  return {{"laplace3d", "", "uniform", large, 1e-6},
          {"laplace3d", "", "sphere", large, 1e-6},
          {"laplace3d", "", "plummer", large, 1e-6},
          {"laplace3d", "", "uniform", large, 1e-3},
          {"laplace3d", "", "uniform", large, 1e-9},
          {"laplace3d", "", "uniform", large, 1e-12},
          {"laplace3d", "", "uniform", small, 1e-6},
          {"laplace3d", "with_gradient", "uniform", large, 1e-6},
          {"laplace3d", "gradient", "uniform", large, 1e-6},
          {"laplace3d", "gradient", "plummer", large, 1e-3, 0, equal_masses},
          {"laplace3d", "gradient", "plummer", small, 1e-6, 0, equal_masses},
          {"laplace3d", "dipoles", "sphere", large, 1e-6},
          {"laplace2d", "", "uniform", large, 1e-6},
          {"yukawa3d", "", "uniform", large, 1e-6, 5},
          {"softened3d", "gradient", "plummer", large, 1e-3, 1e-4, equal_masses},
          {"softened3d", "gradient", "plummer", small, 1e-6, 1e-4, equal_masses},
          {"stokes3d", "", "uniform", small, 1e-6},
          {"stokes3d", "stresslets", "sphere", small, 1e-6},
          {"biot_savart3d", "gradient", "uniform", small, 1e-4},
          {"biot_savart3d", "gradient", "uniform", small, 1e-4, 0.025},
          {"gaussian3d", "", "uniform", small, 1e-6, 0.1},
          {"gaussian3d", "", "uniform", small, 1e-6, 0.03},
          {"gaussian3d", "", "uniform", small, 1e-6, 0.01},
          {"power_law3d", "", "uniform", small, 1e-6, 2},
          {"power_law3d", "", "uniform", small, 1e-9, 2},
          {"helmholtz3d", "", "sphere", small, 1e-6, 10},
          {"helmholtz3d", "", "sphere", small, 1e-6, 60},
          {"helmholtz3d", "", "sphere", small, 1e-6, 140}};
}

void add_physics(std::size_t large, std::vector<Job>& jobs) {
  const std::size_t small = large / 5;
  for (Job job : std::vector<Job>{
           {"stokes3d", "with_gradient", "sphere", small, 1e-6},
           {"stokes3d", "traction", "sphere", small, 1e-6},
           {"stokes3d", "rotlets", "uniform", small, 1e-6},
           {"elasticity3d", "", "uniform", small, 1e-6, 0.3},
           {"elasticity3d", "stresslets", "sphere", small, 1e-6, 0.3},
           {"biharmonic3d", "", "uniform", large, 1e-6},
           {"biharmonic2d", "", "uniform", large, 1e-6},
           {"maxwell3d", "", "sphere", small, 1e-6, 10},
           {"softened3d", "gradient", "plummer", small, 1e-6, 1e-2, equal_masses},
           {"softened3d", "widths", "plummer", small, 1e-6, 1e-2, equal_masses},
           {"softened3d", "symmetric", "plummer", small, 1e-6, 1e-2, equal_masses},
           {"softened3d", "gradient", "uniform", small, 1e-6, 1e-2, equal_masses},
           {"softened3d", "widths", "uniform", small, 1e-6, 1e-2, equal_masses},
           {"softened3d", "symmetric", "uniform", small, 1e-6, 1e-2, equal_masses},
           {"biot_savart3d", "gradient", "uniform", small, 1e-6, 0.025},
           {"biot_savart3d", "widths", "uniform", small, 1e-6, 0.025},
           {"laplace3d", "complex", "uniform", large, 1e-6},
           {"helmholtz3d", "", "sphere", 2 * small, 1e-6, 315},  // 50 wavelengths across
           {"helmholtz3d", "", "sphere", 8 * small, 1e-6, 630}}) {
    job.group = "physics";
    jobs.push_back(job);
  }
}

// The water is left out where its file is absent.
void add_dynamics(std::vector<Job>& jobs) {
  const auto add = [&](const char* cloud, std::size_t points, double tolerance, int threads = 1) {
    jobs.push_back({"laplace3d", "step", cloud, points, tolerance, 0, false, "dynamics"});
    jobs.back().threads = threads;
  };
  for (const std::size_t ions : {8, 64, 512}) add("salt", ions, 1e-6);
  if (!std::filesystem::exists(water_file())) return;
  add("water", 3036, 2e-4);
  for (const double tolerance : {2e-3, 2e-4, 2e-6}) add("water", 24288, tolerance);
  for (const int threads : {1, 2}) add("water", 194304, 2e-4, threads);
}

// The few points show what a new cell costs.
void add_cells(std::size_t large, std::vector<Job>& jobs) {
  const std::vector<std::pair<std::string, std::vector<double>>> cells{
      {"", {}},
      {"cube", {1, 0, 0, 0, 1, 0, 0, 0, 1}},
      {"triclinic", {1, 0, 0, 0.3, 1.1, 0, 0.2, -0.4, 0.9}},
      {"slab", {1, 0, 0, 0, 1, 0}},
      {"long", {10, 0, 0, 0, 1, 0, 0, 0, 1}}};
  for (const std::size_t points : {large, std::size_t{8}}) {
    for (const auto& [cell, lattice] : cells) {
      jobs.push_back(
          {"laplace3d", "", "uniform", points, 1e-6, 0, false, "periodic", cell, lattice});
    }
  }
}

// The cloud "stars" is a Plummer sphere of scale radius 1 about the origin.
void add_gravity(std::size_t large, std::vector<Job>& jobs) {
  const auto add = [&](const Job& job) -> Job& {
    jobs.push_back(job);
    jobs.back().group = "gravity";
    return jobs.back();
  };
  const Job forces{"laplace3d", "gradient", "stars", large, 1e-3, 0, equal_masses};
  add({"softened3d", "gradient", "stars", large, 3e-2, 0.01, equal_masses});
  add({"softened3d", "gradient", "stars", large, 5e-3, 0.01, equal_masses});
  add(forces);
  add({"laplace3d", "gradient", "uniform", large, 1e-6});
  add({"laplace3d", "", "uniform", large, 1e-6});
  add({"laplace3d", "", "uniform", large, 1e-9});
  add({"spline3d", "gradient", "stars", large, 1e-3, 0.01, equal_masses});
  add(forces).threads = 2;
  add(forces).points = large / 10;
  for (const char* active : {"inner", "any"}) add(forces).active = active;
  for (const char* cloud : {"uniform", "clumps", "logradial"}) add(forces).cloud = cloud;
  Job by_target = forces;
  by_target.tolerance = 1e-2;
  add(by_target).per_target = true;
}

void add_width_sweeps(std::size_t points, std::vector<Job>& jobs) {
  for (Job job : {Job{"softened3d", "gradient", "plummer", points, 1e-3, 0, equal_masses},
                  Job{"softened3d", "gradient", "uniform", points, 1e-6, 0, equal_masses},
                  Job{"biot_savart3d", "gradient", "uniform", points, 1e-4},
                  Job{"gaussian3d", "", "uniform", points, 1e-6}}) {
    job.group = "width";
    for (const double width :
         {1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.02, 0.05, 0.1, 0.3, 1.0}) {
      job.parameter = width;
      jobs.push_back(job);
    }
  }
}

// Each sum once for each of its parameters, on the cloud and at the tolerance of its first job.
void add_size_sweeps(const std::vector<Job>& models, std::vector<Job>& jobs) {
  std::set<std::pair<std::string, double>> seen;
  for (Job job : models) {
    if (!seen.emplace(job.sum(), job.parameter).second) continue;
    job.group = "size";
    for (const std::size_t points : {100, 300, 1000, 2000, 3000, 5000, 10'000, 20'000, 50'000}) {
      job.points = points;
      jobs.push_back(job);
    }
  }
}

}  // namespace

std::string water_file() {
  const char* folder = std::getenv("FMM_DATA_DIR");
  return std::string(folder != nullptr ? folder : "../shared/data") + "/water.txt";
}

std::string Job::name() const {
  return group + '/' + kernel + '/' + cloud + '/' + std::to_string(points) + '/' +
         tolerance_text(tolerance) + '/' + std::to_string(threads) +
         (variant.empty() ? "" : '/' + variant) + (masses ? "/masses" : "") +
         (parameter == 0 ? "" : '/' + format(parameter)) + (cell.empty() ? "" : '/' + cell) +
         (per_target ? "/per_target" : "") + (active.empty() ? "" : '/' + active);
}

std::vector<Job> all_jobs(std::size_t points) {
  std::vector<Job> jobs = users_jobs(points);
  add_physics(points, jobs);
  add_cells(points, jobs);
  add_dynamics(jobs);
  add_gravity(points, jobs);
  add_width_sweeps(points / 10, jobs);
  add_size_sweeps(users_jobs(points), jobs);
  return jobs;
}

}  // namespace bench
