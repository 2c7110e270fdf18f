// Holds every key of a dump against a rule of our own: whatever takes more than 64 KiB must have a
// TTL. Memory stays the same, however large the dump is.
#include <iostream>
#include <rdbkit/keys.hpp>

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: key-rule SOURCE\n";
    return 2;
  }
  std::uint64_t keys = 0;
  std::uint64_t offenders = 0;
  const auto apply_rule = [&](rdbkit::Key& key) {
    ++keys;
    const std::uint64_t bytes = key.figures().loaded.size_in_bytes;
    if (key.deadline() || bytes <= 64 * 1024) return;
    ++offenders;
    // A name can hold any bytes, which a terminal must not obey.
    std::cout << bytes << ' ' << rdbkit::key_text(key.name(), rdbkit::KeyFormat::escaped) << '\n';
  };
  const auto warn = [](const rdbkit::Phrase& warning) { std::cerr << warning.text() << '\n'; };
  try {
    rdbkit::read_keys({argv[1]}, apply_rule, {}, {.on_warning = warn});
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 3;
  }
  std::cout << offenders << " of " << keys << " keys are large and have no TTL\n";
}
