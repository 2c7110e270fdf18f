// A cache that is restored from disk, used within a memory limit, and saved again.
// Run it twice with the same file: the second run goes on where the first ended.

#include <filesystem>
#include <iostream>

#include <rdbkit/engine.hpp>
#include <rdbkit/error.hpp>
#include <rdbkit/rdb.hpp>

namespace {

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
  if (argc != 2) {
    std::cerr << "usage: restore-cache DUMP\n";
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
    use(cache);
    const rdbkit::rdb::Totals saved = rdbkit::rdb::save(cache, dump);
    std::cout << "saved " << saved.keys << " keys\n";
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
