#include "tools/cli/commands.hpp"

// jemalloc reads this. With one arena, the writer's buffers take the place of the reader's. Larger
// slabs for the many small values need less bookkeeping.
extern "C" const char* const malloc_conf = "narenas:1,slab_sizes:17-32:4";

int main(int argc, char** argv) {
  return rdbkit::tools::run_process("aof-rewrite", rdbkit::tools::aof_rewrite_main, argc, argv);
}
