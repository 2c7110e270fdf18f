// A cache that is restored from disk, used within a memory limit, and saved again.
// Run it twice with the same file: the second run goes on where the first ended.
// Given a directory as well, it logs each change there, so that a crash loses none.

#include <cstdint>
#include <filesystem>
#include <iostream>
#include <optional>

#include <rdbkit/aof.hpp>
#include <rdbkit/engine.hpp>
#include <rdbkit/error.hpp>
#include <rdbkit/rdb.hpp>

namespace {

constexpr std::uint64_t rewrite_above_bytes = 64 << 20;

void use(rdbkit::Engine& cache) {
  std::cout << "run " << cache.execute({"INCR", "sample:runs"}).integer << '\n';
  if (cache.execute({"GET", "sample:page"}).is_nil()) {
    std::cout << "the page was not cached\n";
    cache.execute({"SET", "sample:page", "<html>...</html>", "EX", "3600"});
  } else {
    std::cout << "the page came from the cache\n";
  }
  cache.tick();  // a program that keeps running calls this ten times a second
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2 && argc != 3) {
    std::cerr << "usage: restore-cache DUMP [LOG_DIRECTORY]\n";
    return 2;
  }
  const std::filesystem::path dump = argv[1];
  try {
    rdbkit::Engine cache{
        rdbkit::Config{}.set("maxmemory", "256mb").set("maxmemory-policy", "allkeys-lru")};
    if (std::filesystem::exists(dump)) {
      const rdbkit::rdb::Totals loaded = rdbkit::rdb::load(cache, dump);
      std::cout << "loaded " << loaded.keys << " keys; " << loaded.expired << " had expired\n";
    }
    // A log that exists is newer than the dump, and replaces its data. A new one starts from it.
    std::optional<rdbkit::aof::Log> log;
    if (argc == 3) {
      cache.configure("appendfsync", "always");
      log.emplace(cache, argv[2]);
      std::cout << "replayed " << log->recovery().records << " records\n";
    }
    use(cache);
    if (log && log->appended_bytes() > rewrite_above_bytes) log->rewrite();
    const rdbkit::rdb::Totals saved = rdbkit::rdb::save(cache, dump);
    std::cout << "saved " << saved.keys << " keys\n";
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
