#include <exception>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "jobs/source/shards.hpp"
#include "rdbkit/keys.hpp"

namespace rdbkit::jobs {
namespace {

/// Passes the items of a value to the caller's visitor. ValueSink unpacks the containers.
class VisitorSink final : public ValueSink {
 public:
  explicit VisitorSink(ValueVisitor& visitor) : visitor_(&visitor) {}

  void string_piece(std::string_view piece) override {
    call_back([&] { visitor_->string_piece(piece); });
  }
  void element(std::string_view element) override {
    call_back([&] { visitor_->element(element); });
  }
  void member(std::string_view member, double score) override {
    call_back([&] { visitor_->member(member, score); });
  }
  void field(std::string_view name, std::string_view value,
             std::optional<UnixMs> deadline) override {
    call_back([&] { visitor_->field(name, value, deadline); });
  }
  void array_item(std::uint64_t index, std::string_view value) override {
    call_back([&] { visitor_->array_item(index, value); });
  }
  void stream_entry(StreamId id, std::span<const Element> fields_and_values) override {
    digits_.resize(fields_and_values.size());
    texts_.clear();
    for (const Element& item : fields_and_values)
      texts_.push_back(item.text(digits_[texts_.size()]));
    call_back([&] { visitor_->stream_entry(id.text(), texts_); });
  }

 private:
  ValueVisitor* visitor_;
  std::vector<NumberBuffer> digits_;
  std::vector<std::string_view> texts_;
};

/// Shows each key of one source to the caller.
class KeyCursor final : public KeySink, private Key {
 public:
  KeyCursor(const Shard& shard, const ProgressMeter& progress,
            const std::function<void(Key&)>& visit)
      : visit_(&visit), progress_(&progress), auditor_(shard.auditor()), source_(shard.index()) {}

  void key(const KeyHeader& header, ValueReader& value) override {
    header_ = &header;
    value_ = &value;
    state_ = State::unread;
    try {
      call_back([this] { (*visit_)(*this); });
    } catch (const ThrownByCaller&) {
      if (!source_failure_) throw;
    }
    // Whatever the caller made of it, this is the source's failure, and the reader adds its place.
    if (source_failure_) std::rethrow_exception(source_failure_);
    if (state_ == State::half_read) {
      throw Error{ErrorKind::usage, "reading cannot go on after a failure inside a value"};
    }
    progress_->throw_if_cancelled();
  }

 private:
  /// `half_read` lasts only if something threw, and then the source stands inside the value.
  enum class State { unread, half_read, read, measured };

  std::string_view name() const override { return header_->name; }
  std::uint32_t db() const override { return header_->db; }
  ValueType type() const override { return header_->type; }
  std::optional<UnixMs> deadline() const override { return header_->deadline; }
  std::size_t source() const override { return source_; }

  const KeyFigures& figures() override {
    if (state_ == State::measured) return figures_;
    use_value([this] { value_->measure(shape_); });
    figures_ = auditor_.figures(auditor_.audit(*header_, shape_));
    state_ = State::measured;
    return figures_;
  }

  void read(ValueVisitor& visitor) override {
    VisitorSink sink{visitor};
    use_value([&] { value_->read(sink); });
    state_ = State::read;
  }

  template <class Use>
  void use_value(const Use& use) {
    if (state_ != State::unread) {
      throw Error{ErrorKind::usage, "a value passes only once, for figures() or for read()"};
    }
    state_ = State::half_read;
    try {
      use();
    } catch (const ThrownByCaller& thrown) {
      std::rethrow_exception(thrown.exception);  // back in the caller's own code
    } catch (...) {
      source_failure_ = std::current_exception();
      throw;
    }
  }

  const std::function<void(Key&)>* visit_;
  const ProgressMeter* progress_;
  KeyAuditor auditor_;
  std::size_t source_;
  const KeyHeader* header_ = nullptr;
  ValueReader* value_ = nullptr;
  State state_ = State::unread;
  std::exception_ptr source_failure_;
  ValueShape shape_;
  KeyFigures figures_;
};

}  // namespace
}  // namespace rdbkit::jobs

namespace rdbkit {

Reading read_keys(const Sources& sources, const std::function<void(Key&)>& visit,
                  const ReadingOptions& options, const Context& context) {
  jobs::require_callback(visit);
  return jobs::run_job({jobs::Purpose::reading, sources, options.source, options.target}, context,
                       [&](jobs::Job& job) {
                         const auto show_keys = [&](jobs::Shard& shard) {
                           jobs::KeyCursor cursor{shard, job.progress(), visit};
                           shard.drain_into(cursor);
                         };
                         return close_reading(read_shards(job, jobs::Overlap::none, show_keys),
                                              job);
                       });
}

}  // namespace rdbkit
