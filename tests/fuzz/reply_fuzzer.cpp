// A byte that picks how the bytes are split, then what a server sends.

#include "net/slot_map.hpp"
#include "tests/fuzz/exercise.hpp"

using namespace rdbkit;

namespace {

void interpret(net::ReplyView reply, int depth) {
  const net::Address asked{"host", 1};
  reply.integer();
  reply.error_code();
  reply.field("name");
  net::parse_redirection(reply, asked);
  fuzz::attempt([&] { net::parse_slot_map(reply, asked); });
  fuzz::attempt([&] { net::parse_slotless_masters(reply.text(), asked); });
  net::parse_announced_names(reply, reply.text(), asked);
  net::parse_moving_slots(reply.text());
  if (depth == 0) return;
  for (const net::ReplyView item : reply.items()) interpret(item, depth - 1);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view bytes = fuzz::as_text(data, size);
  const std::size_t step = 1 + fuzz::take_choice(bytes);
  net::ReplyParser parser{mib};
  fuzz::attempt([&] {
    for (std::size_t at = 0; at < bytes.size(); at += step) {
      parser.feed(bytes.substr(at, step));
      while (const auto reply = parser.next()) interpret(*reply, 4);
    }
  });
  return 0;
}
