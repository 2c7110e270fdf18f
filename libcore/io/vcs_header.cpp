#include "libcore/io/vcs_header.hpp"

#include <fmt/core.h>

#include <string>

#include "libcore/base/bytes.hpp"
#include "rdbkit/error.hpp"

namespace rdbkit {

void check_vcs_header(std::string_view start) {
  if (start.size() < vcs_header_size) {
    throw Error{ErrorKind::damaged, "the header of the VCS container is truncated"};
  }
  const auto refuse = [](std::uint64_t offset, const std::string& what) {
    return Error{ErrorKind::unsupported, "this is a VCS container " + what}
        .at_offset(offset)
        .with_advice("only a dump in LZ4 is known; save it again under `rdbcompression yes`");
  };
  const unsigned version = byte_at(&start[3]);
  const unsigned codec = byte_at(&start[4]);
  const unsigned reserved = byte_at(&start[5]);
  const unsigned content = byte_at(&start[6]);
  if (version != 1) throw refuse(3, fmt::format("of version {}", version));
  // The two numbers that have a name here come from a proposal, and from no release.
  if (codec == 2) throw refuse(4, "with codec 2, which is probably zstd");
  if (codec != 1) throw refuse(4, fmt::format("with codec {}", codec));
  if (reserved != 0) throw refuse(5, fmt::format("whose reserved byte is {}", reserved));
  if (content == 2) throw refuse(6, "with content 2, which is probably a replication stream");
  if (content != 1) throw refuse(6, fmt::format("with content {}", content));
}

}  // namespace rdbkit
