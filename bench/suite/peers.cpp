#include "suite/peers.hpp"

#include <dlfcn.h>

#include <array>
#include <bit>
#include <complex>
#include <cstdint>
#include <numbers>
#include <stdexcept>

#include "common/clock.hpp"
#include "sums/sum.hpp"

namespace bench {
namespace {

// FMM3D's integers have 64 bits, and those of fmm2d 32. One type serves both, since Fortran passes
// addresses and the low half comes first.
using FortranInteger = std::int64_t;
static_assert(std::endian::native == std::endian::little);

struct PeerCall {
  void* address;
  double eps;
  FortranInteger count;
  const double* points;
  const double* strengths;
  double* values;
  FortranInteger status = 0;

  template <class... Pointees>
  void operator()(Pointees*... arguments) const {
    reinterpret_cast<void (*)(Pointees * ...)>(address)(arguments...);
  }
};

void call_harmonic(PeerCall& call) {
  call(&call.eps, &call.count, call.points, call.strengths, call.values, &call.status);
}

void call_helmholtz(PeerCall& call) {
  const std::complex<double> k = helmholtz_k;
  call(&call.eps, &k, &call.count, call.points, call.strengths, call.values, &call.status);
}

// Stokeslets alone, and the velocity at the sources.
void call_stokes(PeerCall& call) {
  const FortranInteger one = 1;
  const FortranInteger none = 0;
  std::vector<double> spare(9 * call.count);
  double* unused = spare.data();
  call(&one, &call.eps, &call.count, call.points, &one, call.strengths, &none, unused, unused,
       &none, unused, unused, &none, unused, unused, &one, call.values, unused, unused, &none,
       unused, &none, unused, unused, unused, &call.status);
}

}  // namespace

struct Peer::Routine {
  const char* kernel;
  const char* symbol;
  void (*call)(PeerCall&);
  int our_reals;  // in one of our strengths
  int reals;      // in one of the peer's strengths or values
  double factor;  // takes the peer's values to ours
};

namespace {

const Peer::Routine* find_routine(const std::string& kernel) {
  static constexpr std::array<Peer::Routine, 6> routines{{
      {"laplace3d", "lfmm3d_s_c_p_", call_harmonic, 1, 1, 1},
      {"helmholtz3d", "hfmm3d_s_c_p_", call_helmholtz, 2, 2, 1},
      {"stokes3d", "stfmm3d_", call_stokes, 3, 3, 1},
      {"cauchy2d", "cfmm2d_s_d_p_", call_harmonic, 1, 2, 1},  // its dipoles are our charges
      {"laplace2d", "rfmm2d_s_c_p_", call_harmonic, 1, 1, -std::numbers::inv_pi / 2},
      {"helmholtz2d", "hfmm2d_s_c_p_", call_helmholtz, 2, 2, 1},
  }};
  for (const auto& routine : routines) {
    if (kernel == routine.kernel) return &routine;
  }
  return nullptr;
}

}  // namespace

bool Peer::has(const std::string& kernel) { return find_routine(kernel) != nullptr; }

Peer::Peer(const std::string& library, const std::string& kernel) : routine_(find_routine(kernel)) {
  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle != nullptr) address_ = dlsym(handle, routine_->symbol);
  if (address_ == nullptr) throw std::runtime_error(dlerror());
  // Through the handle, this is the OpenMP runtime that the peer uses, if any.
  if (void* set_threads = dlsym(handle, "omp_set_num_threads")) {
    reinterpret_cast<void (*)(int)>(set_threads)(1);
  }
}

PeerResult Peer::sum(const Cloud& cloud, double eps) const {
  std::vector<double> strengths(cloud.size() * routine_->reals);
  std::size_t place = 0;
  for (const double strength : mixed_signs(cloud.size() * routine_->our_reals)) {
    strengths[place] = strength;
    place += routine_->reals / routine_->our_reals;
  }
  PeerResult result{0, std::vector<double>(strengths.size())};
  PeerCall call{address_,
                eps,
                static_cast<FortranInteger>(cloud.size()),
                cloud.coordinates.data(),
                strengths.data(),
                result.values.data()};
  result.seconds = seconds_of([&] { routine_->call(call); });
  if (call.status != 0) {
    throw std::runtime_error(routine_->symbol + (" failed with " + std::to_string(call.status)));
  }
  for (double& value : result.values) value *= routine_->factor;
  return result;
}

}  // namespace bench
