#pragma once

#include <functional>
#include <set>
#include <string>

#include "libcore/encoding/stream_block.hpp"
#include "libcore/flow/seen_keys.hpp"
#include "libcore/flow/value_sink.hpp"
#include "libcore/modules/held_items.hpp"
#include "libcore/profile/settings.hpp"
#include "rdb/check/findings.hpp"

namespace rdbkit::rdb {

/// Looks inside values for what the reader lets pass: duplicates, disorder, counts that disagree,
/// listpacks that the target would misread, and modules' values that contradict themselves. It
/// reports each problem once for a value.
class ValueCheck final : public ValueSink {
 public:
  /// Takes a finding that does not yet say where it is.
  using Reporter = std::function<void(Finding)>;

  /// `target` must outlive it.
  ValueCheck(const Profile& target, Reporter reporter);

  /// Whether the last value was a collection with nothing in it.
  bool was_empty() const;
  /// Whether the last value was a module's that rdbkit cannot look inside.
  bool was_opaque() const { return progress_.is_opaque; }

  void begin_value(const ValueStart& start) override;
  void end_value() override;
  void element(std::string_view element) override;
  void member(std::string_view member, double score) override;
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override;
  void module_piece(std::string_view piece) override { module_.add(piece); }
  void listpack(const ValueStart& start, const Packed& packed) override;
  void intset(const Packed& packed) override;
  void stream_block(StreamId base, const Packed& packed) override;
  void stream_state(const StreamState& state) override;
  void stream_group(const StreamGroup& group) override;

 private:
  /// What has been seen of the current value.
  struct Progress {
    std::uint64_t items = 0;
    std::uint64_t blocks = 0;
    std::uint64_t longest_text = 0;
    double last_score = 0;
    UnixMs last_deadline = INT64_MIN;
    std::optional<StreamId> last_id;
    /// The target misreads one of its listpacks, or may do so.
    bool is_misread = false;
    bool is_first_block_misread = false;
    /// The target looks for the first entry while it loads, since the stream does not name it.
    bool is_first_block_read = false;
    bool is_opaque = false;
  };

  class ModuleFlaws;

  void check_module_value();
  void report_duplicate_element();

  bool is_packed() const;
  bool is_repeated(std::string_view item);
  void count_unique(std::string_view item);
  bool target_misses_duplicates() const;
  std::uint64_t packed_entry_limit() const;
  void check_backlens(std::string_view listpack);
  void report_misread_listpack();
  /// For what a server notices only under `sanitize-dump-payload yes`.
  void report_deep_flaw(std::string_view problem, const std::string& flaw,
                        std::string_view otherwise, Phrase advice = {});
  void report(Severity severity, std::string_view problem, std::string cause, Phrase advice = {});

  const Profile* target_;
  Reporter reporter_;
  ValueStart start_;
  Progress progress_;
  std::string last_member_;
  std::optional<std::string> duplicate_;
  std::set<std::string_view> reported_;
  StreamBlockCursor block_;
  modules::HeldItems module_;
  /// Shared by consecutive values, each under its own number, so that small ones allocate nothing.
  SeenKeys seen_;
  std::uint64_t seen_count_ = 0;
  std::uint32_t value_number_ = 0;
};

/// Whether a finding is about a sound value that the target only needs in another form.
inline bool is_mended_by_conversion(const Finding& finding) {
  return finding.problem == "listpack-backlen" || finding.problem == "empty-block" ||
         finding.problem == "module-version";
}

}  // namespace rdbkit::rdb
