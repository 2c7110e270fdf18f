#include "libcore/io/archive.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "libcore/base/phrase_format.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/file_kind.hpp"

namespace rdbkit {
namespace {

constexpr std::size_t bytes_that_tell_an_archive = 512;
constexpr std::size_t bytes_searched_at_once = 2 * mib;
/// Shorter runs of zeros are stored like any other bytes.
constexpr std::uint64_t shortest_hole = 32 * kib;
constexpr std::size_t most_judged_links = 100;
constexpr std::string_view member_is_damaged = "this file is cut short or damaged in the archive";

/// The content of a file as an Input that can be read once. Under a salvage it stops at the first
/// gap, whose true length is unknown. After it, no member could be told from the next.
class ContentInput final : public Input {
 public:
  explicit ContentInput(InputFile& file) : file_(&file) {}

  const std::string& name() const override { return file_->facts().name; }
  std::unique_ptr<ByteSource> read_from(std::uint64_t /*offset*/,
                                        const std::stop_token& /*stop*/) const override {
    return std::make_unique<Bytes>(*file_);
  }

 private:
  class Bytes final : public ByteSource {
   public:
    explicit Bytes(InputFile& file) : file_(&file) {}

    std::size_t read(std::span<char> buffer) override {
      ByteReader& input = file_->reader();
      std::uint64_t wanted = buffer.size();
      const CompressionReport& report = file_->compression_report();
      if (file_->options().on_damage == OnDamage::salvage && !report.damage.empty()) {
        const auto& gaps = report.gaps;
        const std::uint64_t end = gaps.empty() ? report.plain_size : gaps.front().plain.begin;
        wanted = std::min(wanted, end - input.offset());
        if (wanted == 0) throw input.error(ErrorKind::damaged, report.damage);
      }
      return input.at_end() ? 0 : input.take_some(wanted).copy(buffer.data(), buffer.size());
    }

   private:
    InputFile* file_;
  };

  InputFile* file_;
};

/// Gives one warning for any number of members that have the same oddity.
class OddMembers {
 public:
  void add(std::string_view path) {
    if (count_++ == 0) first_ = path;
  }

  void warn(const std::string& archive, std::string_view oddity, const Diagnostics& to) const {
    if (count_ == 0) return;
    to.warn(fmt::format("{}: {} {}{}", printable(archive), quote(first_), oddity,
                        count_ == 1 ? "" : fmt::format(" (and {} more like it)", count_ - 1)));
  }

 private:
  std::string first_;
  std::uint64_t count_ = 0;
};

/// Which members can be opened after a pass.
enum class Keeping { needed_members, all };

/// One pass over an archive, which builds its tree.
class Unpacker {
 public:
  /// `file` is unread.
  Unpacker(InputFile& file, ArchiveFormat format, const ArchiveOptions& options, Keeping keeping)
      : file_(&file),
        options_(&options),
        keeping_(keeping),
        format_(format),
        store_(std::make_shared<ArchiveStore>(file.input())),
        tree_(std::make_shared<ArchiveTree>(store_)) {}

  void run() {
    const ContentInput content{*file_};
    note_packed_size();
    if (format_ == ArchiveFormat::tar) {
      is_in_place_ = file_->can_seek();
      read_members(is_in_place_ ? *file_->input() : content);
    } else {
      read_zip(file_->can_seek() ? *file_->input() : *set_aside(content));
    }
    note_packed_size();
    judge_tail_of_compression();
  }

  /// Whether a needed member is a link, which may lead to one that was not kept.
  bool may_lack_members() const { return !needed_links_.empty() && has_left_out_members_; }

  Archive finish() {
    OddMembers loose_links;
    for (const std::string& link : needed_links_) {
      if (!tree_->is_present(tree_->root() / link)) loose_links.add(link);
    }
    loose_links.warn(name(), "is a link to something that the archive does not hold",
                     options_->diagnostics);
    repeated_.warn(name(), "occurs more than once, and the last one counts", options_->diagnostics);
    for (const Error& doubt : doubts_) options_->diagnostics.warn(doubt.message());
    return {tree_, damage_, doubts_};
  }

 private:
  const std::string& name() const { return file_->facts().name; }
  bool is_salvaging() const { return options_->reading.on_damage == OnDamage::salvage; }
  bool is_needed(std::string_view path) const {
    return !options_->is_needed || options_->is_needed(path);
  }
  void note_packed_size() {
    store_->set_packed_size(file_->facts().size.value_or(file_->stored_bytes_read()));
  }

  /// Throws `error`, unless it is damage that a salvage goes past.
  void meet_damage(Error error) {
    error.in_file(name());
    if (error.kind() != ErrorKind::damaged) throw Error{error};
    if (!is_salvaging()) {
      throw error.with_advice(phrase("{} reads what is left of it", Remedy::salvage));
    }
    const std::uint64_t offset = error.offset().value_or(0);
    if (!damage_) damage_ = {name(), offset, offset, error.cause()};
  }

  /// It may have been a second archive. Some programs pad their output to a record.
  void judge_tail_of_compression() {
    const CompressionReport& report = file_->compression_report();
    if (!report.tail) return;
    const auto [begin, end] = report.tail->packed;
    Error error{ErrorKind::damaged, report.describe_tail() + ", and may have been more members"};
    error.in_file(name()).at_offset(begin);
    if (!report.tail->is_zeros) return meet_damage(error);
    if (end - begin > tar_record_size) doubts_.push_back(error);
  }

  /// A zip archive is read from its end.
  std::shared_ptr<const Input> set_aside(const Input& content) {
    const auto copy = std::make_shared<ArchiveStore>(file_->input());
    const auto bytes = content.read_from(0, options_->reading.reading.stop);
    std::vector<char> chunk(256 * kib);
    try {
      while (const std::size_t size = bytes->read(chunk)) {
        copy->spool()->write({chunk.data(), size});
      }
    } catch (const Error& error) {
      meet_damage(error);
    }
    const std::uint64_t size = copy->spool()->size();
    copy->set_packed_size(size);
    note_packed_size();
    return open_member(
        name(), std::make_shared<MemberContent>(MemberContent{size, {{.size = size}}}), copy);
  }

  void read_zip(const Input& zip) {
    // The members of a zip can overlap, so a small one can claim petabytes. Adding up the claims
    // refuses that before anything is inflated.
    ArchiveReader contents{zip, format_, options_->reading.reading.stop};
    std::uint64_t claimed = 0;
    bool has_contents = false;
    try {
      while (const auto entry = contents.next()) {
        has_contents = true;
        if (keeps(normal_member_path(entry->path))) store_->refuse_bomb(claimed += entry->size);
      }
    } catch (Error& error) {
      meet_damage(error.at_offset(contents.offset()));
      if (!has_contents) format_ = ArchiveFormat::zip_from_its_start;
    }
    if (ProgressMeter* const progress = options_->reading.progress) {
      progress->expect(unreported_bytes_ = claimed);
    }
    read_members(zip);
    report_progress(unreported_bytes_);
  }

  void report_progress(std::uint64_t bytes) {
    bytes = std::min(bytes, unreported_bytes_);
    unreported_bytes_ -= bytes;
    if (bytes != 0) options_->reading.progress->advance(bytes);
  }

  bool keeps(std::string_view path) const { return keeping_ == Keeping::all || is_needed(path); }

  void read_members(const Input& archive) {
    ArchiveReader reader{archive, format_, options_->reading.reading.stop};
    for (bool has_more = true; has_more;) {
      try {
        std::optional<ArchiveEntry> entry = reader.next();
        has_more = entry.has_value();
        if (entry) take_in(*entry, reader);
      } catch (Error& error) {
        meet_damage(error.at_offset(reader.offset()));
      }
    }
    doubts_ = reader.doubts();
  }

  void take_in(ArchiveEntry& entry, ArchiveReader& reader) {
    using enum ArchiveEntry::Type;
    entry.path = normal_member_path(entry.path);
    const bool is_wanted = is_needed(entry.path);
    // No checksum covers the type of a zip's member.
    const bool is_empty_by_type = entry.type == directory || entry.type == other;
    if (format_ != ArchiveFormat::tar && is_wanted && is_empty_by_type && entry.size != 0) {
      throw Error{ErrorKind::damaged, "the zip archive is damaged: " + quote(entry.path) +
                                          " has content, but is not marked as a file"};
    }
    const auto content = entry.type == file ? std::make_shared<MemberContent>() : nullptr;
    if (tree_->add(entry, content) && is_wanted) repeated_.add(entry.path);
    const bool is_link = entry.type == symbolic_link || entry.type == hard_link;
    if (is_wanted && is_link && needed_links_.size() < most_judged_links) {
      needed_links_.push_back(entry.path);
    }
    if (!content) return;
    *content = {.size = entry.size, .modified = entry.modified, .mode = entry.mode};
    if (is_in_place_ && !entry.is_sparse) return leave_in_place(*content, reader.offset());
    if (!keeps(entry.path)) {
      has_left_out_members_ = true;
      content->failure = left_out_;
      return;
    }
    try {
      unpack(entry, reader, *content);
    } catch (Error& error) {
      meet_failure_of_member(error.at_offset(reader.offset()), is_wanted, *content);
    }
  }

  /// If the archive ends inside the member, the reader finds that out next.
  void leave_in_place(MemberContent& content, std::uint64_t offset) const {
    const std::uint64_t left = file_->facts().size.value_or(0) - offset;
    if (content.size > left) content.damage = member_is_damaged;
    content.size = std::min(content.size, left);
    content.extents = {{.size = content.size, .stored_at = offset}};
    content.is_in_place = true;
  }

  void meet_failure_of_member(Error& error, bool is_wanted, MemberContent& content) const {
    const ErrorKind kind = error.kind();
    if (kind == ErrorKind::damaged && is_salvaging()) {
      content.damage = member_is_damaged;
    } else {
      content.failure = std::make_shared<Error>(error.in_file(name()));
    }
    // Only in a zip can a member fail alone.
    const bool is_its_own =
        format_ == ArchiveFormat::zip && kind != ErrorKind::system && kind != ErrorKind::limit;
    if (is_wanted || !is_its_own) throw Error{error};
  }

  void unpack(const ArchiveEntry& entry, ArchiveReader& reader, MemberContent& content) {
    if (entry.is_encrypted) {
      throw Error{ErrorKind::unsupported, "the member " + quote(entry.path) + " is encrypted"}
          .with_advice("decrypt it with unzip, whose -p writes a file to standard output");
    }
    content.size = 0;
    while (const auto piece = reader.read()) {
      if (piece->bytes.empty()) continue;
      if (piece->offset < content.size) {
        throw Error{ErrorKind::damaged,
                    "the map of the sparse member " + quote(entry.path) + " is out of order"};
      }
      grow(content, piece->offset + piece->bytes.size());
      report_progress(piece->bytes.size());
      if (piece->bytes.size() < shortest_hole || !is_all_zeros(piece->bytes))
        store(*piece, content);
    }
    if (entry.size > content.size) grow(content, entry.size);
  }

  void grow(MemberContent& content, std::uint64_t size) {
    note_packed_size();
    store_->refuse_bomb(size);
    store_->refuse_bomb(unpacked_bytes_ += size - content.size);
    content.size = size;
  }

  void store(const ArchiveReader::Piece& piece, MemberContent& content) const {
    Spool& spool = *store_->spool();
    auto& extents = content.extents;
    const auto end_of_last = [&] { return extents.back().offset + extents.back().size; };
    if (extents.empty() || piece.offset - end_of_last() >= shortest_hole) {
      extents.push_back({.offset = piece.offset, .stored_at = spool.size()});
    }
    spool.write(std::string(piece.offset - end_of_last(), '\0'));
    spool.write(piece.bytes);
    extents.back().size = spool.size() - extents.back().stored_at;
  }

  InputFile* file_;
  const ArchiveOptions* options_;
  Keeping keeping_;
  ArchiveFormat format_;
  bool is_in_place_ = false;
  std::shared_ptr<ArchiveStore> store_;
  std::shared_ptr<ArchiveTree> tree_;
  std::optional<LostRange> damage_;
  std::vector<Error> doubts_;
  std::uint64_t unpacked_bytes_ = 0;
  std::uint64_t unreported_bytes_ = 0;
  OddMembers repeated_;
  std::vector<std::string> needed_links_;
  bool has_left_out_members_ = false;
  std::shared_ptr<const Error> left_out_ = std::make_shared<Error>(
      Error{ErrorKind::usage, "this file lies outside the chosen members"}.with_advice(
          phrase("give its directory to {}", Remedy::members)));
};

}  // namespace

bool holds_an_archive(InputFile& file) {
  std::string_view start;
  try {
    start = file.reader().peek(bytes_that_tell_an_archive);
  } catch (const Error&) {
    return false;  // The real read will meet this error again.
  }
  return archive_format_of(start).has_value();
}

bool holds_a_headless_tar(InputFile& file) {
  ByteReader& input = file.reader();
  try {
    if (starts_like_plain_data(input.peek(bytes_that_tell_an_archive))) return false;
    for (;; input.skip(bytes_searched_at_once)) {
      const std::string_view bytes =
          input.peek(bytes_searched_at_once).substr(0, bytes_searched_at_once);
      if (has_tar_header(bytes)) return true;
      if (bytes.size() < bytes_searched_at_once || !file.input()->has_random_access()) return false;
    }
  } catch (const Error&) {
    return false;  // The real read will meet this error again.
  }
}

Archive open_archive(InputFile& file, const ArchiveOptions& options) {
  const ArchiveFormat format =
      file.reader().offset() != 0
          ? ArchiveFormat::tar
          : archive_format_of(file.reader().window()).value_or(ArchiveFormat::tar);
  if (!file.input()->has_random_access()) {
    Unpacker only_pass{file, format, options, Keeping::all};
    only_pass.run();
    return only_pass.finish();
  }
  // With random access the content is not read from its start, so that must not count as progress.
  const InputOptions reading = file.can_seek()
                                   ? InputOptions{.reading = {.stop = options.reading.reading.stop}}
                                   : options.reading;
  for (Keeping keeping = Keeping::needed_members;; keeping = Keeping::all) {
    InputFile content{file.input(), reading};
    Unpacker pass{content, format, options, keeping};
    pass.run();
    if (!pass.may_lack_members()) return pass.finish();
  }
}

}  // namespace rdbkit
