#pragma once

#include <exception>
#include <mutex>
#include <stop_token>
#include <utility>

namespace rdbkit::jobs {

/// Stops all the work of one job. The caller may ask for that, and so may the job itself once it is
/// certain to fail. Any thread may use it.
class JobStop {
 public:
  explicit JobStop(const std::stop_token& callers) : forward_(callers, Request{source_}) {}

  std::stop_token token() const { return source_.get_token(); }
  /// For a failure that is already on its way to the caller.
  void request() { source_.request_stop(); }

  /// For a failure that might be dropped on its way, such as one in reading ahead of a cut point.
  void request_because_of(std::exception_ptr failure) {
    {
      const std::lock_guard lock{mutex_};
      if (!failure_) failure_ = std::move(failure);
    }
    request();
  }

  /// Throws the first such failure, if there was one.
  void throw_failure() const {
    const std::lock_guard lock{mutex_};
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  struct Request {
    std::stop_source source;
    void operator()() const { source.request_stop(); }
  };

  std::stop_source source_;
  std::stop_callback<Request> forward_;
  mutable std::mutex mutex_;
  std::exception_ptr failure_;
};

}  // namespace rdbkit::jobs
