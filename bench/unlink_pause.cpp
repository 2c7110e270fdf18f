// Prints how long DEL and UNLINK of a million-field hash hold up their caller: medians, in JSON.

#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>
#include <string>
#include <string_view>

#include "rdbkit/engine.hpp"

namespace {

constexpr int field_count = 1'000'000;

double pause_in_microseconds(rdbkit::Engine& engine, std::string_view command) {
  for (int i = 0; i < field_count; ++i) {
    engine.execute({"HSET", "big", "field:" + std::to_string(i), "0123456789"});
  }
  const auto start = std::chrono::steady_clock::now();
  engine.execute({command, "big"});
  const std::chrono::duration<double, std::micro> pause = std::chrono::steady_clock::now() - start;
  engine.wait_for_background();
  return pause.count();
}

double median_pause(std::string_view command) {
  rdbkit::Engine engine;
  std::array<double, 5> pauses{};
  for (double& pause : pauses) pause = pause_in_microseconds(engine, command);
  std::ranges::sort(pauses);
  return pauses[pauses.size() / 2];
}

}  // namespace

int main() {
  const double del = median_pause("DEL");
  const double unlink = median_pause("UNLINK");
  std::cout << R"({"fields": )" << field_count << R"(, "del_us": )" << del << R"(, "unlink_us": )"
            << unlink << "}\n";
}
