// A master and a replica disagree about an expired key until the master's DEL arrives.

#include <chrono>
#include <cstdint>
#include <iostream>
#include <span>
#include <string_view>

#include <rdbkit/engine.hpp>

namespace {

/// Stands for the network: prints each of the master's records and hands it to the replica.
class Link final : public rdbkit::PropagationSink {
 public:
  explicit Link(rdbkit::Engine& replica) : replica_(replica) {}

  void record(std::uint32_t db, std::span<const std::string_view> words) override {
    std::cout << "  master -> replica:";
    for (const std::string_view word : words) std::cout << ' ' << word;
    std::cout << '\n';
    replica_.apply(db, words);
  }

 private:
  rdbkit::Engine& replica_;
};

void show(rdbkit::Engine& replica) {
  std::cout << "  replica: GET " << replica.execute({"GET", "session"}).to_string();
  std::cout << ", DBSIZE " << replica.execute({"DBSIZE"}).to_string() << '\n';
}

}  // namespace

int main() {
  rdbkit::ManualClock clock{1'700'000'000'000};
  rdbkit::Engine replica{{}, {.role = rdbkit::Role::replica, .clock = &clock}};
  Link link{replica};
  rdbkit::Engine master{{}, {.clock = &clock}};
  master.propagate_to(&link);

  std::cout << "The master sets a key for 60 seconds.\n";
  master.execute({"SET", "session", "alive", "EX", "60"});
  show(replica);

  std::cout << "61 seconds pass. The replica hides the key, but keeps it.\n";
  clock.advance(std::chrono::seconds{61});
  replica.tick();
  show(replica);

  std::cout << "The master's expiry cycle finds it.\n";
  master.tick();
  show(replica);
}
