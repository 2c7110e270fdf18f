// Restores a dump or a log into a running server, and cancels once half of it has gone.
// The keys that arrived are whole, and `cache-restore --on-conflict skip` finishes the job.

#include <iostream>
#include <stop_token>

#include <rdbkit/restore.hpp>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: cancel-restore SOURCE URL\n";
    return 2;
  }

  std::stop_source stop;  // Any thread could use it, such as one that serves a Cancel button.
  const auto stop_half_way = [&stop](const rdbkit::Progress& progress) {
    const bool is_writing = progress.step == rdbkit::Progress::Step::restoring;
    const bool is_half_way = progress.done_bytes > progress.total_bytes / 2;
    if (is_writing && is_half_way) stop.request_stop();
  };
  // One thread, so that the source is not read far ahead of what has been sent.
  const rdbkit::Context context{
      .on_progress = stop_half_way, .stop = stop.get_token(), .threads = 1};

  try {
    const rdbkit::RestoreResult result = rdbkit::restore({argv[1]}, argv[2], {}, context);
    std::cout << "finished: the server confirmed " << result.counts.written << " keys\n";
  } catch (const rdbkit::RestoreCancelled& cancelled) {
    const rdbkit::RestoreCounts& counts = cancelled.result().counts;
    std::cout << "cancelled: the server confirmed " << counts.written << " keys, and "
              << counts.unconfirmed << " are unconfirmed\n";
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
