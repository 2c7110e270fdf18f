// Converts a dump for another server, and shows how far it has got.
#include <iostream>
#include <rdbkit/convert.hpp>

int main(int argc, char** argv) {
  if (argc != 4) {
    std::cerr << "usage: convert-with-progress SOURCE SERVER OUTPUT\n";
    return 2;
  }
  const rdbkit::Context context{
      .on_warning = [](const rdbkit::Phrase& warning) { std::cerr << warning.text() << '\n'; },
      .on_progress =
          [](const rdbkit::Progress& progress) {
            if (progress.total_bytes == 0) return;  // not known yet, or a pipe
            std::cerr << 100 * progress.done_bytes / progress.total_bytes << "%\r";
          },
  };
  try {
    const rdbkit::Account account =
        rdbkit::convert({argv[1]}, argv[3], {.target = {.server = argv[2]}}, context);
    std::cout << account.written << " keys written for " << account.target.title << "; "
              << account.expired << " had expired\n";
  } catch (const rdbkit::Error& error) {
    std::cerr << error.what() << '\n';
    return 3;
  }
}
