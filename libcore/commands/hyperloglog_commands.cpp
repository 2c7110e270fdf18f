#include <array>
#include <string>

#include "libcore/commands/command_context.hpp"
#include "libcore/commands/families.hpp"
#include "libcore/encoding/hyperloglog.hpp"

namespace rdbkit::hyperloglog {
namespace {

void check_sketch(std::string_view bytes) {
  if (!is_sketch(bytes)) fail_command("WRONGTYPE Key is not a valid HyperLogLog string value.");
}

void check_intact(bool is_intact) {
  if (!is_intact) fail_command("INVALIDOBJ Corrupted HLL object detected");
}

/// The key's sketch for writing; an empty one if the key was absent.
class OpenSketch {
 public:
  explicit OpenSketch(CommandContext& c)
      : string_(c.write<StringValue>(c.args[1])),
        sparse_max_bytes_(c.limits().hll_sparse_max_bytes),
        has_changed_(string_ == nullptr) {
    if (string_ == nullptr)
      string_ = &c.put(c.args[1], std::make_unique<StringValue>(make_empty()));
    check_sketch(string_->text());
    if (!is_dense(string_->text())) draft_ = string_->text();
  }

  void add(Observation observation) {
    if (draft_.empty()) {
      has_changed_ |= raise_dense(string_->data(), observation);
      return;
    }
    const Outcome outcome = raise(draft_, observation, sparse_max_bytes_);
    check_intact(outcome != Outcome::corrupt);
    has_changed_ |= outcome == Outcome::raised;
  }

  void turn_dense() { check_intact(draft_.empty() || make_dense(draft_)); }
  bool has_changed() const { return has_changed_; }

  void commit() {
    if (!draft_.empty()) string_->assign(draft_);
    mark_estimate_stale(string_->data());
  }

 private:
  StringValue* string_;
  std::size_t sparse_max_bytes_;
  bool has_changed_;
  /// A sparse sketch is edited in this copy, since it may change size or turn out to be corrupt.
  /// Empty for a dense sketch.
  std::string draft_;
};

struct Union {
  Registers registers{};
  bool has_dense = false;
};

Union union_of_keys(CommandContext& c) {
  Union all;
  for (const std::string_view key : c.args.subspan(1)) {
    const auto sketch = c.read_string(key);
    if (!sketch) continue;
    check_sketch(*sketch);
    check_intact(merge_into(all.registers, *sketch));
    all.has_dense |= is_dense(*sketch);
  }
  return all;
}

void pfadd(CommandContext& c) {
  OpenSketch sketch{c};
  for (const std::string_view element : c.args.subspan(2)) sketch.add(observe(element));
  if (sketch.has_changed()) {
    sketch.commit();
    c.changed(c.args[1]);
  }
  c.reply.integer(sketch.has_changed());
}

void pfmerge(CommandContext& c) {
  const Union all = union_of_keys(c);
  OpenSketch sketch{c};
  if (all.has_dense) sketch.turn_dense();
  for (std::size_t index = 0; index < register_count; ++index) {
    if (all.registers[index] != 0) sketch.add({index, all.registers[index]});
  }
  sketch.commit();
  c.changed(c.args[1]);
  c.reply.ok();
}

/// With one key it is a write, since it stores the estimate in the string.
void pfcount(CommandContext& c) {
  if (c.args.size() > 2) return c.reply.integer(estimate(union_of_keys(c).registers));
  const auto sketch = c.read_string(c.args[1]);
  if (!sketch) return c.reply.integer(0);
  check_sketch(*sketch);
  if (const auto cached = cached_estimate(*sketch)) return c.reply.integer(*cached);
  Registers registers{};
  check_intact(merge_into(registers, *sketch));
  const std::uint64_t count = estimate(registers);
  cache_estimate(c.write<StringValue>(c.args[1])->data(), count);
  c.changed(c.args[1]);
  c.reply.integer(count);
}

/// Servers log the two forms of PFDEBUG that turn a sketch dense.
void pfdebug(CommandContext& c) {
  auto* string = c.write<StringValue>(c.args[2]);
  if (string == nullptr) fail_command("ERR The specified key does not exist");
  check_sketch(string->text());
  const bool was_dense = is_dense(string->text());
  if (c.is(1, "ENCODING")) return c.reply.status(was_dense ? "dense" : "sparse");
  if (!c.is(1, "TODENSE") && !c.is(1, "GETREG")) {
    fail_command("ERR Unknown PFDEBUG subcommand '" + std::string{c.args[1]} + "'");
  }
  if (!was_dense) {
    std::string sketch{string->text()};
    check_intact(make_dense(sketch));
    string->assign(sketch);
    c.add_changes();
  }
  if (c.is(1, "TODENSE")) return c.reply.integer(!was_dense);
  Registers registers{};
  merge_into(registers, string->text());
  c.reply.array(registers.size());
  for (const std::uint8_t rank : registers) c.reply.integer(rank);
}

using namespace command_flag;

constexpr std::array family{
    implement("pfadd", grows, pfadd),
    implement("pfmerge", grows, pfmerge),
    implement("pfcount", read_only, pfcount),
    implement("pfdebug", grows, pfdebug),
};

}  // namespace
}  // namespace rdbkit::hyperloglog

rdbkit::CommandFamily rdbkit::hyperloglog_commands() { return hyperloglog::family; }
