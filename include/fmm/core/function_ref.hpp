// A function as an argument, without the copy and the code that std::function makes of it.
#pragma once

#include <utility>

#include "fmm/core/abi.hpp"

namespace fmm::inline FMM_ABI::detail {

template <class Signature>
class FunctionRef;

/// Refers to a function object, which must outlive it.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Function>
  FunctionRef(const Function& function) : function_(&function), call_(&call<Function>) {}

  Result operator()(Arguments... arguments) const {
    return call_(function_, std::forward<Arguments>(arguments)...);
  }

 private:
  template <class Function>
  static Result call(const void* function, Arguments... arguments) {
    return (*static_cast<const Function*>(function))(std::forward<Arguments>(arguments)...);
  }

  const void* function_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace fmm::inline FMM_ABI::detail
