#pragma once

#include <exception>

#include "rdbkit/error.hpp"

/// A job calls its caller's handlers, visitors and listeners from deep inside a parser. What they
/// throw must reach the caller as it is, even if it is an Error: the parser would add its own file
/// and offset to that, and a check or a salvage would take it for damage.
namespace rdbkit::jobs {

/// Carries such an exception to run_job(). It is no std::exception, so no handler of errors on the
/// way catches it.
struct ThrownByCaller {
  std::exception_ptr exception;
};

/// Handlers, visitors and listeners are called through this. The caller's FileSystem is not, since
/// its Errors are meant to be the job's.
template <class Call>
void call_back(const Call& call) {
  try {
    call();
  } catch (...) {
    throw ThrownByCaller{std::current_exception()};
  }
}

/// For a std::function without which a job makes no sense.
template <class Function>
void require_callback(const Function& function) {
  if (!function) throw Error{ErrorKind::usage, "the function that the job should call is empty"};
}

}  // namespace rdbkit::jobs
