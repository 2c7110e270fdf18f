#include "rdbkit/side_file.hpp"

#include "jobs/output/output_guard.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/io/output_file.hpp"

namespace rdbkit {

void check_side_file(const SideFile& file, const Sources& sources) {
  jobs::check_output(file.path, {.replace = file.replace}, sources);
}

void write_side_file(const SideFile& file, std::string_view content, const Context& context) {
  OutputFile output{*context.files, file.path, {.replace = file.replace, .access = file.access}};
  output.write(content);
  output.finish();
  throw_if_stopped(context.stop);
  output.commit();
}

}  // namespace rdbkit
