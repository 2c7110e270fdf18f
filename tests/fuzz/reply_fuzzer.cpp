// A byte that picks how the bytes are split, then what a server sends.

#include "tests/fuzz/exercise.hpp"
#include "tools/restore/slot_map.hpp"

using namespace rdbkit;

namespace {

void interpret(tools::ReplyView reply, int depth) {
  const tools::Address asked{"host", 1};
  reply.integer();
  reply.error_code();
  reply.field("name");
  tools::parse_redirection(reply, asked);
  fuzz::attempt([&] { tools::parse_slot_map(reply, asked); });
  fuzz::attempt([&] { tools::parse_slotless_masters(reply.text(), asked); });
  tools::parse_announced_names(reply, reply.text(), asked);
  tools::parse_moving_slots(reply.text());
  if (depth == 0) return;
  for (const tools::ReplyView item : reply.items()) interpret(item, depth - 1);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view bytes = fuzz::as_text(data, size);
  const std::size_t step = 1 + fuzz::take_choice(bytes);
  tools::ReplyParser parser{mib};
  fuzz::attempt([&] {
    for (std::size_t at = 0; at < bytes.size(); at += step) {
      parser.feed(bytes.substr(at, step));
      while (const auto reply = parser.next()) interpret(*reply, 4);
    }
  });
  return 0;
}
