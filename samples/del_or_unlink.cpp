// DEL frees a big value while its caller waits. UNLINK leaves that to a background thread.

#include <iostream>
#include <string>
#include <string_view>

#include <rdbkit/engine.hpp>

namespace {

void fill_and_remove(std::string_view command) {
  constexpr int field_count = 1'000'000;
  rdbkit::Engine cache;
  for (int i = 0; i < field_count; ++i) {
    cache.execute({"HSET", "big", "field:" + std::to_string(i), "value"});
  }

  const auto start = rdbkit::system_clock().elapsed();
  cache.execute({command, "big"});
  const auto pause = rdbkit::system_clock().elapsed() - start;

  cache.wait_for_background();
  std::cout << command << " of " << field_count << " fields paused for " << pause.count()
            << " us; values freed in the background: " << cache.statistics().lazyfreed_objects
            << '\n';
}

}  // namespace

int main() {
  fill_and_remove("DEL");
  fill_and_remove("UNLINK");
}
