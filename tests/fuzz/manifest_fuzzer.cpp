// The text of a manifest. What is understood of it must survive being written out.

#include "aof/log/manifest.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text = fuzz::as_text(data, size);
  aof::looks_like_manifest(text);
  aof::PartName::parse(text);
  const aof::Manifest first = aof::parse_manifest(text).manifest;
  const aof::Manifest second = aof::parse_manifest(first.text()).manifest;
  fuzz::require(first.base == second.base && first.increments == second.increments,
                "a manifest reads back");
  return 0;
}
