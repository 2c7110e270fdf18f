// stoppable-restore SOURCE URL [BYTES_PER_SECOND | follow]
// Restores until standard input ends, and then cancels. It prints "finished", "cancelled" or
// "failed", followed by the four counts if the writing had begun. With `follow` the counts are
// those of copies and of changes.

#include <chrono>
#include <iostream>
#include <limits>
#include <stop_token>
#include <string>
#include <thread>

#include "rdbkit/follow.hpp"
#include "rdbkit/restore.hpp"

namespace {

void print(const char* outcome, const rdbkit::RestoreResult& result) {
  const rdbkit::RestoreCounts& counts = result.counts;
  std::cout << outcome << ' ' << counts.written << ' ' << counts.skipped << ' ' << counts.refused
            << ' ' << counts.unconfirmed << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  const bool follows = argc > 3 && std::string{argv[3]} == "follow";
  const rdbkit::RestoreOptions options{.connection = {.timeout = std::chrono::minutes{10}},
                                       .rate = argc > 3 && !follows ? std::stoull(argv[3]) : 0};
  std::cin.tie(nullptr);
  std::stop_source stop;
  const std::jthread listener{[&stop] {
    std::cin.ignore(std::numeric_limits<std::streamsize>::max());
    stop.request_stop();
  }};
  try {
    const rdbkit::Context context{.stop = stop.get_token()};
    if (follows) {
      rdbkit::follow(argv[1], argv[2], {.restore = options}, context);
    } else {
      print("finished", rdbkit::restore({argv[1]}, argv[2], options, context));
    }
  } catch (const rdbkit::FollowCancelled& cancelled) {
    const rdbkit::FollowStatus& status = cancelled.result().status;
    std::cout << "cancelled " << status.copies << ' ' << status.changes << '\n';
  } catch (const rdbkit::RestoreCancelled& cancelled) {
    print("cancelled", cancelled.result());
  } catch (const rdbkit::Cancelled&) {
    std::cout << "cancelled\n";
  } catch (const rdbkit::RestoreFailed& failure) {
    print("failed", failure.result());
    std::cerr << failure.what() << '\n';
  } catch (const rdbkit::Error& error) {
    std::cout << "failed\n";
    std::cerr << error.what() << '\n';
  }
  std::cout.flush();
}
