// Reads and checksums a file and does nothing else: the floor under every job.

#include <fmt/core.h>

#include "libcore/base/executor.hpp"
#include "libcore/io/input_file.hpp"

int main(int argc, char** argv) try {
  if (argc != 2) {
    fmt::print(stderr, "usage: read-floor FILE\n");
    return 2;
  }
  rdbkit::Executor executor;
  rdbkit::InputFile file{argv[1], {.reading = {.executor = &executor}}};
  rdbkit::ByteReader& input = file.reader();
  while (!input.at_end()) input.skip(input.window().size());
  fmt::print("{} bytes\n", input.offset());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
