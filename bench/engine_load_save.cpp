// Loads a dump into an engine and saves it again.

#include <chrono>
#include <cstdlib>
#include <iostream>

#include "rdbkit/error.hpp"
#include "rdbkit/rdb.hpp"

int main(int argc, char** argv) {
  using Seconds = std::chrono::duration<double>;
  if (argc != 3) {
    std::cerr << "usage: engine-load-save IN OUT\n";
    return 2;
  }
  try {
    const rdbkit::Clock& clock = rdbkit::system_clock();
    rdbkit::Engine engine;
    const auto start = clock.elapsed();
    const rdbkit::rdb::Totals totals = rdbkit::rdb::load(engine, argv[1]);
    const auto loaded = clock.elapsed();
    rdbkit::rdb::save(engine, argv[2]);
    std::cout << R"({"keys": )" << totals.keys << R"(, "used_memory": )"
              << engine.statistics().used_memory << R"(, "load_seconds": )"
              << Seconds{loaded - start}.count() << R"(, "save_seconds": )"
              << Seconds{clock.elapsed() - loaded}.count() << "}\n"
              << std::flush;
    std::_Exit(0);  // like a server, it does not free its keys before it exits
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
