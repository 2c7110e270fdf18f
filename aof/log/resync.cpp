#include "aof/log/resync.hpp"

#include <algorithm>

#include "libcore/base/text.hpp"

namespace rdbkit::aof {
namespace {

/// A run is a row of records that all frame. One this long is trusted without seeing its end.
constexpr std::size_t run_bytes_to_trust = 4 * mib;
/// A run that ends in further damage needs this many records.
constexpr std::size_t records_between_holes = 8;
constexpr std::size_t longest_command_name = 128;

struct Run {
  enum class End { input_ends, torn, long_enough, like_a_value, damage };

  End end = End::damage;
  std::size_t records = 0;
  std::size_t bytes = 0;
};

bool could_name_a_command(std::string_view word) {
  return !word.empty() && word.size() <= longest_command_name &&
         std::all_of(word.begin(), word.end(), [](char c) { return c > ' ' && c <= '~'; });
}

/// `view` holds the next `run_bytes_to_trust` bytes, or fewer if the input ends before that.
Run measure_run(std::string_view view) {
  const bool is_all = view.size() < run_bytes_to_trust;
  Run run;
  std::vector<std::string_view> words;
  while (true) {
    const std::string_view rest = view.substr(run.bytes);
    words.clear();
    const Framing framing = frame_record(rest, words);
    if (framing.kind == Framing::Kind::incomplete) {
      run.end = !is_all        ? Run::End::long_enough
                : rest.empty() ? Run::End::input_ends
                               : Run::End::torn;
      return run;
    }
    if (framing.kind == Framing::Kind::malformed) {
      run.end = rest.starts_with("\r\n") ? Run::End::like_a_value : Run::End::damage;
      return run;
    }
    const bool is_plausible = words.empty() ? timestamp_of(rest.substr(0, framing.size)).has_value()
                                            : could_name_a_command(words[0]);
    if (run.records == 0 && !is_plausible) return run;
    run.bytes += framing.size;
    ++run.records;
  }
}

/// Where a run ends, compared with the length that the damaged record claims. A run that ends
/// within that length may be text inside the record's value.
enum class Place { past_the_record, within_its_claim, within_a_torn_value };

bool is_trustworthy(const Run& run, Place place) {
  if (run.records == 0) return false;
  const bool is_long = run.records >= records_between_holes;
  switch (run.end) {
    case Run::End::long_enough: return true;
    case Run::End::input_ends: return place != Place::within_a_torn_value || is_long;
    case Run::End::torn: return place != Place::within_a_torn_value;
    case Run::End::damage: return place == Place::past_the_record && is_long;
    case Run::End::like_a_value: return false;
  }
  return false;
}

/// How far to step from the `$` that starts `view`. That is the whole argument if it frames and is
/// followed by another argument, a record or the end. Otherwise it is one byte.
std::size_t size_of_intact_argument(std::string_view view) {
  const Framing framing = frame_argument(view);
  if (framing.kind != Framing::Kind::whole) return 1;
  const bool is_confirmed =
      framing.size == view.size() || std::string_view{"$*#"}.find(view[framing.size]) != view.npos;
  return is_confirmed ? framing.size : 1;
}

}  // namespace

bool find_next_records(ByteReader& input, const Framing& damage) {
  const std::uint64_t claimed_end = input.offset() + damage.size;
  const Place within = damage.kind == Framing::Kind::incomplete ? Place::within_a_torn_value
                                                                : Place::within_its_claim;
  if (!input.at_end()) input.skip(1);
  while (!input.at_end()) {
    const std::size_t mark = input.window().find_first_of("*$#");
    if (mark != 0) {
      input.skip(std::min(mark, input.window().size()));
      continue;
    }
    const std::string_view view = input.peek(run_bytes_to_trust).substr(0, run_bytes_to_trust);
    if (view[0] == '$') {
      input.skip(size_of_intact_argument(view));
      continue;
    }
    const Run run = measure_run(view);
    const bool ends_within = input.offset() + run.bytes <= claimed_end;
    if (is_trustworthy(run, ends_within ? within : Place::past_the_record)) return true;
    input.skip(std::max<std::size_t>(run.bytes, 1));
  }
  return false;
}

std::optional<std::size_t> find_first_records(std::string_view bytes) {
  ByteReader input{bytes};
  if (!find_next_records(input, {.kind = Framing::Kind::malformed})) return std::nullopt;
  return input.offset();
}

}  // namespace rdbkit::aof
