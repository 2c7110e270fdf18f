// A byte that picks the target, a type byte, then a listpack, ziplist, zipmap, intset or stream
// block, which is wrapped in a dump.

#include "rdb/format/type_bytes.hpp"
#include "tests/fuzz/exercise.hpp"
#include "tests/support/dump_bytes.hpp"

using namespace rdbkit;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace spell = test::dump_bytes;
  std::string_view input = fuzz::as_text(data, size);
  const Server& target = fuzz::chosen_server(fuzz::take_choice(input));
  const std::uint8_t type = fuzz::take_choice(input);

  std::string container{input};
  const bool starts_with_size =
      type != rdb::type_byte::hash_zipmap && type != rdb::type_byte::set_intset;
  if (starts_with_size && container.size() >= 4) {
    store_le(container.data(), static_cast<std::uint32_t>(container.size()));
  }
  std::string value = spell::text(container);
  if (type == rdb::type_byte::stream_v1) {
    const std::string one_entry_and_no_groups =
        "\1" + spell::length(UINT64_MAX / 2) + std::string(2, 0);
    value = "\1" + spell::text(std::string(16, 1)) + value + one_entry_and_no_groups;
  }
  fuzz::exercise_dump(spell::dump(spell::key(type, "key", value)), target);
  return 0;
}
