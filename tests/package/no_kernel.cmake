# Compiles a program with three faulty kernels. Each must get the library's message and no other.
file(WRITE no_kernel.cpp [[
#include <fmm/fmm.hpp>

struct NoTemplate {
  double radial(double r2) const { return r2; }
};
struct NotConst {
  template <class T> T radial(T r2) { return r2; }
};
struct OtherDimension {
  template <class T> T operator()(const std::array<T, 3>& d) const { return d[2]; }
};

int main() {
  const Eigen::Matrix2Xd x(2, 0);
  const Eigen::VectorXd u = fmm::Evaluator<NoTemplate, 2>(x)(Eigen::VectorXd());
  return sizeof(fmm::Evaluator<NotConst, 2>) + sizeof(fmm::Direct<OtherDimension, 2>);
}
]])

list(REMOVE_ITEM FOLDERS "")
list(TRANSFORM FOLDERS PREPEND -I)
execute_process(COMMAND ${CMAKE_COMMAND} -E env LC_ALL=C
  ${COMPILER} -std=c++20 -fsyntax-only ${FOLDERS} no_kernel.cpp ERROR_VARIABLE output)
string(REGEX MATCHALL " error: " errors "${output}")
string(REGEX MATCHALL " error: [^\n]*fmm: this is no kernel" ours "${output}")
list(LENGTH errors error_count)
list(LENGTH ours our_count)
if(NOT error_count EQUAL 3 OR NOT our_count EQUAL 3)
  message(FATAL_ERROR "Expected three errors, all from fmm, but the compiler said:\n${output}")
endif()
