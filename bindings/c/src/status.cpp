#include "status.hpp"

#include <array>
#include <cstdio>
#include <new>

#include "errors.hpp"

namespace fmm_c {
namespace {

/// Of a fixed size, so that reporting a lack of memory needs none.
thread_local std::array<char, 1024> last_message{};

int failed(fmm_status status, const char* message) {
  std::snprintf(last_message.data(), last_message.size(), "%s", message);
  return status;
}

}  // namespace

int status_of_current_exception() noexcept {
  try {
    throw;
  } catch (const std::invalid_argument& error) {
    return failed(FMM_INVALID_ARGUMENT, error.what());
  } catch (const std::range_error& error) {
    return failed(FMM_RANGE_ERROR, error.what());
  } catch (const std::length_error& error) {
    return failed(FMM_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return failed(FMM_OUT_OF_MEMORY, "fmm: there is not enough memory");
  } catch (const NotBuilt& error) {
    return failed(FMM_NOT_BUILT, error.what());
  } catch (const Cancelled& error) {
    return failed(FMM_CANCELLED, error.what());
  } catch (const std::exception& error) {
    return failed(FMM_FAILURE, error.what());
  } catch (...) {
    return failed(FMM_FAILURE, "fmm: an unknown error");
  }
}

}  // namespace fmm_c

const char* fmm_error_message() { return fmm_c::last_message.data(); }

int fmm_refuse(const char* cause) {
  return fmm_c::status_of([&] { fmm_c::refuse(cause != nullptr ? cause : "cause is null"); });
}
