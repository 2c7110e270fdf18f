#include "libcore/base/descriptor.hpp"

#include <poll.h>

#include <cerrno>

#include "rdbkit/error.hpp"

namespace rdbkit {

void write_fully(int descriptor, std::string_view bytes, const std::string& name) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {  // an inherited descriptor may be non-blocking
      pollfd writable{descriptor, POLLOUT, 0};
      ::poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      throw Error::from_errno(errno, "write", name);
    }
  }
}

}  // namespace rdbkit
