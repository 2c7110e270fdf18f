#include "libcore/scripting/sha1.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <boost/uuid/detail/sha1.hpp>

namespace rdbkit {

Sha1Hex sha1_hex(std::string_view bytes) {
  boost::uuids::detail::sha1 hash;
  hash.process_bytes(bytes.data(), bytes.size());
  // Its parts are words or bytes, depending on the release of Boost.
  boost::uuids::detail::sha1::digest_type digest;
  hash.get_digest(digest);

  Sha1Hex hex{};
  char* end = hex.data();
  for (const auto part : digest) {
    end = std::ranges::copy(fmt::format("{:0{}x}", part, 2 * sizeof part), end).out;
  }
  return hex;
}

}  // namespace rdbkit
