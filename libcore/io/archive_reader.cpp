#include "libcore/io/archive_reader.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <clocale>
#include <cstdio>
#include <exception>
#include <new>
#include <utility>
#include <vector>

#include "libcore/base/limits.hpp"
#include "libcore/base/stop.hpp"
#include "libcore/base/text.hpp"
#include "libcore/io/file_kind.hpp"

namespace rdbkit {
namespace {

bool has_tar_magic(std::string_view start) {
  using namespace std::string_view_literals;
  constexpr std::size_t magic_offset = 257;
  const std::string_view magic = start.substr(std::min(start.size(), magic_offset));
  return magic.starts_with("ustar\00000"sv) || magic.starts_with("ustar  \0"sv);
}

bool has_tar_checksum(std::string_view start) {
  constexpr std::size_t field_offset = 148;
  constexpr std::size_t field_size = 8;
  if (start.size() < tar_block_size) return false;
  std::string_view field = start.substr(field_offset, field_size);
  unsigned sum = field_size * ' ';  // The field itself counts as blanks.
  for (std::size_t i = 0; i < tar_block_size; ++i) {
    if (i < field_offset || i >= field_offset + field_size) sum += byte_at(&start[i]);
  }
  while (field.starts_with(' ')) field.remove_prefix(1);
  unsigned stated = 0;
  const auto [end, problem] = std::from_chars(field.data(), field.data() + field.size(), stated, 8);
  return stated == sum && end - field.data() >= 4;
}

/// libarchive converts names to the thread's locale, and drops those that it cannot convert.
class Utf8Names {
 public:
  Utf8Names() = default;
  Utf8Names(const Utf8Names&) = delete;
  Utf8Names& operator=(const Utf8Names&) = delete;
  ~Utf8Names() {
    if (locale_ != nullptr) ::freelocale(locale_);
  }

  /// `call` must not throw.
  template <class Call>
  auto during(Call call) const {
    const locale_t before = ::uselocale(locale_);
    const auto result = call();
    ::uselocale(before);
    return result;
  }

 private:
  locale_t locale_ = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
};

ArchiveEntry described_entry(archive_entry* header) {
  using enum ArchiveEntry::Type;
  const char* const path = archive_entry_pathname(header);
  ArchiveEntry entry{
      .path = path != nullptr ? path : "",
      .size = static_cast<std::uint64_t>(std::max<la_int64_t>(archive_entry_size(header), 0)),
      .modified = {archive_entry_mtime(header), archive_entry_mtime_nsec(header)},
      .mode = archive_entry_perm(header),
      .is_sparse = archive_entry_sparse_count(header) != 0,
      .is_encrypted = archive_entry_is_encrypted(header) != 0};
  if (const char* const original = archive_entry_hardlink(header)) {
    entry.type = hard_link;
    entry.target = original;
  } else if (const char* const target = archive_entry_symlink(header)) {
    entry.type = symbolic_link;
    entry.target = target;
  } else if (archive_entry_filetype(header) == AE_IFDIR) {
    entry.type = directory;
  } else if (archive_entry_filetype(header) == AE_IFREG ||
             (archive_entry_filetype(header) == AE_IFIFO && entry.size != 0)) {
    entry.type = file;  // zip records what it reads from a pipe as a pipe.
  }
  return entry;
}

}  // namespace

/// One run of libarchive over the archive. The callbacks keep exceptions out of its C code.
class ArchiveReader::Session {
 public:
  Session(const Input& input, ArchiveFormat format, const std::stop_token& stop)
      : input_(&input),
        stop_(stop),
        header_limit_(format == ArchiveFormat::tar ? limits::tar_header_bytes
                                                   : limits::zip_directory_bytes) {
    if (!handle_) throw std::bad_alloc{};
    if (format == ArchiveFormat::tar) {
      archive_read_support_format_tar(get());
      // Without this, a header that was overwritten with zeros would pass for the end.
      archive_read_set_format_option(get(), "tar", "read_concatenated_archives", "1");
      // This keeps it from judging by the first header, which may be damaged. An option undoes it.
      archive_read_set_format(get(), ARCHIVE_FORMAT_TAR);
    } else if (format == ArchiveFormat::zip) {
      archive_read_support_format_zip_seekable(get());
    } else {
      archive_read_support_format_zip_streamable(get());
    }
    archive_read_set_callback_data(get(), this);
    archive_read_set_read_callback(get(), on_read);
    if (input.has_random_access()) {
      archive_read_set_skip_callback(get(), on_skip);
      archive_read_set_seek_callback(get(), on_seek);
    }
  }

  archive* get() const { return handle_.get(); }
  /// libarchive can do nothing more.
  bool is_broken() const { return is_broken_; }
  std::uint64_t bytes_fetched() const { return position_; }
  std::string_view problem() const {
    const char* const text = archive_error_string(get());
    return text != nullptr ? text : "invalid data";
  }

  /// libarchive passes over zeros before a tar header without a word, so they are counted here.
  /// It has consumed the bytes before `offset`, and the rest of what it has is in the buffer.
  void count_zeros_from(std::uint64_t offset) {
    zeros_ = 0;
    is_counting_zeros_ = true;
    const std::size_t unread = std::min<std::uint64_t>(position_ - offset, buffered_);
    count_zeros({buffer_.data() + buffered_ - unread, unread});
  }
  /// In whole blocks.
  std::uint64_t zeros() const { return zeros_ - zeros_ % tar_block_size; }

  /// Returns the status of a call of libarchive, or throws what a callback has caught.
  template <class Call>
  int run(Call call) {
    const int status = names_.during(call);
    is_broken_ = is_broken_ || status == ARCHIVE_FATAL || thrown_;
    if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
    if (status == ARCHIVE_FATAL && archive_errno(get()) == ENOMEM) throw std::bad_alloc{};
    return status;
  }

  /// libarchive holds a header in memory, and with a zip's first one its whole table of contents.
  int read_header(ArchiveEntry& entry) {
    header_bytes_ = 0;
    archive_entry* header = nullptr;
    int status = run([&] {
      if (!std::exchange(is_open_, true) && archive_read_open1(get()) != ARCHIVE_OK) {
        return ARCHIVE_FATAL;
      }
      return archive_read_next_header(get(), &header);
    });
    header_bytes_.reset();
    // A name in a foreign encoding is no damage.
    if (status == ARCHIVE_WARN && problem().find("converted") != std::string_view::npos) {
      status = ARCHIVE_OK;
    }
    if (status == ARCHIVE_OK) entry = described_entry(header);
    return status;
  }

 private:
  static la_ssize_t on_read(archive* /*handle*/, void* session, const void** bytes) {
    Session& self = *static_cast<Session*>(session);
    try {
      *bytes = self.buffer_.data();
      return static_cast<la_ssize_t>(self.fetch());
    } catch (...) {
      self.thrown_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  static la_int64_t on_skip(archive* /*handle*/, void* session, la_int64_t wanted) {
    Session& self = *static_cast<Session*>(session);
    const std::uint64_t left = self.input_->size().value_or(0) - self.position_;
    const std::uint64_t skipped = std::min(static_cast<std::uint64_t>(wanted), left);
    self.move_to(self.position_ + skipped);
    return static_cast<la_int64_t>(skipped);
  }

  static la_int64_t on_seek(archive* /*handle*/, void* session, la_int64_t distance, int whence) {
    Session& self = *static_cast<Session*>(session);
    const std::uint64_t size = self.input_->size().value_or(0);
    const std::uint64_t origin = whence == SEEK_END   ? size
                                 : whence == SEEK_CUR ? self.position_
                                                      : 0;
    const std::uint64_t target = origin + static_cast<std::uint64_t>(distance);
    if (target > size) return ARCHIVE_FATAL;
    self.move_to(target);
    return static_cast<la_int64_t>(target);
  }

  void move_to(std::uint64_t offset) {
    position_ = offset;
    source_.reset();
    buffered_ = 0;
  }

  void count_zeros(std::string_view bytes) {
    if (!is_counting_zeros_) return;
    is_counting_zeros_ = is_all_zeros(bytes);
    zeros_ += is_counting_zeros_ ? bytes.size() : bytes.find_first_not_of('\0');
  }

  std::size_t fetch() {
    throw_if_stopped(stop_);
    if (!source_) source_ = input_->read_from(position_, stop_);
    const std::size_t size = source_->read(buffer_);
    position_ += size;
    buffered_ = size;
    count_zeros({buffer_.data(), size});
    if (header_bytes_ && !is_all_zeros({buffer_.data(), size})) *header_bytes_ += size;
    if (header_bytes_ > header_limit_) {
      throw Error{ErrorKind::limit,
                  fmt::format("the archive has a header or a table of contents of more than {} MiB",
                              header_limit_ / mib)}
          .in_file(input_->name())
          .at_offset(position_);
    }
    return size;
  }

  const Input* input_;
  std::stop_token stop_;
  std::uint64_t header_limit_;
  /// Empty except while a header is being read.
  std::optional<std::uint64_t> header_bytes_;
  std::unique_ptr<ByteSource> source_;
  std::uint64_t position_ = 0;
  std::vector<char> buffer_ = std::vector<char>(64 * kib);
  std::size_t buffered_ = 0;
  std::uint64_t zeros_ = 0;
  bool is_counting_zeros_ = false;
  std::exception_ptr thrown_;
  bool is_open_ = false;
  bool is_broken_ = false;
  Utf8Names names_;
  std::unique_ptr<archive, decltype(&archive_read_free)> handle_{archive_read_new(),
                                                                 archive_read_free};
};

std::optional<ArchiveFormat> archive_format_of(std::string_view start) {
  // A tar archive starts with a member's name, which can look like anything.
  if (has_tar_checksum(start)) return ArchiveFormat::tar;
  if (start.starts_with("PK\3\4") || start.starts_with("PK\5\6")) return ArchiveFormat::zip;
  // Its first header may be cut or damaged. But a dump or a log can hold any bytes at this place.
  if (has_tar_magic(start) && !starts_like_plain_data(start)) return ArchiveFormat::tar;
  return std::nullopt;
}

bool has_tar_header(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); at += tar_block_size) {
    if (has_tar_magic(bytes.substr(at)) && has_tar_checksum(bytes.substr(at))) return true;
  }
  return false;
}

ArchiveReader::ArchiveReader(const Input& archive, ArchiveFormat format, std::stop_token stop)
    : archive_(&archive),
      format_(format),
      stop_(std::move(stop)),
      session_(std::make_unique<Session>(archive, format, stop_)) {}

ArchiveReader::~ArchiveReader() = default;

std::uint64_t ArchiveReader::offset() const {
  const la_int64_t consumed = archive_filter_bytes(session_->get(), 0);
  return consumed < 0 ? 0 : static_cast<std::uint64_t>(consumed);
}

std::optional<ArchiveEntry> ArchiveReader::next() {
  if (held_) return std::exchange(held_, std::nullopt);
  if (has_ended_ || (session_->is_broken() && !resume())) return std::nullopt;
  if (const auto member = std::exchange(member_, std::nullopt)) {
    if (session_->run([&] { return archive_read_data_skip(session_->get()); }) != ARCHIVE_OK) {
      throw failure("in " + quote(*member));
    }
  }
  const std::uint64_t start = offset();
  if (format_ == ArchiveFormat::tar) session_->count_zeros_from(start);
  ArchiveEntry entry;
  ++headers_read_;
  const int status = session_->read_header(entry);
  if (status == ARCHIVE_OK) {
    member_ = entry.path;
    held_ = std::move(entry);
    if (session_->zeros() != 0) judge_zeros_between(start, session_->zeros());
    return std::exchange(held_, std::nullopt);
  }
  if (status != ARCHIVE_EOF) throw failure("in a header");
  has_ended_ = true;
  if (format_ == ArchiveFormat::tar) judge_end(start);
  return std::nullopt;
}

/// Only an end mark, bare or with the usual padding, can be the seam of two archives.
void ArchiveReader::judge_zeros_between(std::uint64_t start, std::uint64_t size) {
  const std::uint64_t end = start + size;
  const bool is_padded_mark = size > tar_end_mark_size &&
                              size < tar_end_mark_size + tar_record_size &&
                              (end - joined_at_) % tar_record_size == 0;
  if (start == 0 || (size != tar_end_mark_size && !is_padded_mark)) {
    throw Error{
        ErrorKind::damaged,
        fmt::format("the tar archive is damaged: zeros stand in place of members up to offset {}",
                    end)}
        .in_file(archive_->name())
        .at_offset(start);
  }
  if (std::exchange(joined_at_, end) != 0) return;
  doubts_.push_back(
      Error{ErrorKind::damaged, fmt::format("more members follow the zeros up to offset {}; unless "
                                            "two tar archives were joined here, a member is lost",
                                            end)}
          .in_file(archive_->name())
          .at_offset(start));
}

void ArchiveReader::judge_end(std::uint64_t start) {
  const auto at_end = [&](std::string cause) {
    return Error{ErrorKind::damaged, std::move(cause)}.in_file(archive_->name()).at_offset(start);
  };
  const std::uint64_t size = session_->zeros();
  // libarchive takes a tar archive for whole if it is cut between two members.
  if (size == 0) throw at_end("the tar archive is truncated: it lacks its end mark");
  if (size <= tar_end_mark_size + tar_record_size) return;
  doubts_.push_back(
      at_end(fmt::format("the tar archive has only zeros from here to its end at offset {}; unless "
                         "that is the padding of `tar -b`, members are lost",
                         start + size)));
}

std::optional<ArchiveReader::Piece> ArchiveReader::read() {
  const void* bytes = nullptr;
  std::size_t size = 0;
  la_int64_t place = 0;
  const int status = session_->run(
      [&] { return archive_read_data_block(session_->get(), &bytes, &size, &place); });
  if (status == ARCHIVE_EOF) return std::nullopt;
  if (status != ARCHIVE_OK) throw failure("in " + quote(member_.value_or("")));
  return Piece{static_cast<std::uint64_t>(place), {static_cast<const char*>(bytes), size}};
}

/// libarchive gives up at a zip member that does not inflate. The later ones are still in the table
/// of contents, so start again and pass over those that have been seen.
bool ArchiveReader::resume() {
  constexpr unsigned most_resumptions = 16;
  if (format_ != ArchiveFormat::zip || ++resumptions_ > most_resumptions) return false;
  session_ = std::make_unique<Session>(*archive_, format_, stop_);
  member_.reset();
  ArchiveEntry seen;
  for (std::uint64_t i = 0; i < headers_read_; ++i) {
    const int status = session_->read_header(seen);
    if (status == ARCHIVE_EOF || session_->is_broken()) return false;
  }
  return true;
}

Error ArchiveReader::failure(std::string_view place) const {
  const std::string_view name = format_ == ArchiveFormat::tar ? "tar" : "zip";
  std::string_view problem = session_->problem();
  while (problem.ends_with('\n')) problem.remove_suffix(1);
  const auto error = [&](ErrorKind kind, std::string cause, std::uint64_t at) {
    return Error{kind, std::move(cause)}.in_file(archive_->name()).at_offset(at);
  };
  if (problem.starts_with("Unrecognized archive format")) {
    return error(ErrorKind::damaged,
                 "the zip archive is truncated or damaged: it does not end in a table of contents",
                 archive_->size().value_or(0));
  }
  if (problem.starts_with("Unsupported ZIP compression")) {
    return error(ErrorKind::unsupported,
                 fmt::format("the zip archive cannot be read {} ({})", place, printable(problem)),
                 offset())
        .with_advice("unpack it and name the file inside");
  }
  if (format_ == ArchiveFormat::tar && problem.starts_with("Truncated")) {
    return error(ErrorKind::damaged, fmt::format("the tar archive is truncated {}", place),
                 session_->bytes_fetched());
  }
  return error(ErrorKind::damaged,
               fmt::format("the {} archive is damaged {} ({})", name, place, printable(problem)),
               offset());
}

}  // namespace rdbkit
