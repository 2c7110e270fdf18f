#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "libcore/io/spool.hpp"
#include "net/reply_parser.hpp"

namespace rdbkit::net {

/// One command or one transaction. A server that redirects or postpones it has run none of it,
/// which is what makes it safe to send again.
class Request {
 public:
  using Words = std::initializer_list<std::string_view>;
  /// Gets the first error among the replies, or else the last reply. It may throw, but must not
  /// use the Dispatcher.
  using Handler = std::function<void(const Request&, ReplyView)>;

  /// Forgets everything, but keeps a small buffer for the next use.
  void clear();

  Request& add(Words words) { return add({words.begin(), words.size()}); }
  Request& add(std::span<const std::string_view> words);

  /// For a command that is put together word by word.
  Request& begin_command(std::size_t words);
  Request& add_word(std::string_view word);
  Request& add_number(std::int64_t number);
  /// Adds a word whose `size` bytes are sent later, through Dispatcher::stream(). A request can
  /// have only one.
  Request& add_streamed_word(std::uint64_t size);

  std::uint32_t commands() const { return commands_; }
  std::size_t size() const { return bytes_.size(); }
  bool is_streamed() const { return gap_ != no_gap; }
  /// The bytes on either side of the streamed word. Without one, the head is everything.
  std::string_view head() const { return std::string_view{bytes_}.substr(0, gap_); }
  std::string_view tail() const { return std::string_view{bytes_}.substr(head().size()); }

  /// In a cluster it decides the master. It also names the key in messages.
  std::string key;
  std::uint32_t db = 0;
  Handler on_reply;
  /// A number for the handler to use as it likes.
  std::uint64_t note = 0;

  /// What the Dispatcher records about redirections and retries. Nobody else uses it.
  struct Journey {
    /// The request is never redirected or sent again, whatever its master answers.
    bool is_pinned = false;
    unsigned refusals = 0;
    unsigned redirections_in_a_row = 0;
    std::chrono::microseconds first_refused{0};
    /// The streamed word, in case it must be sent again.
    std::unique_ptr<Spool> streamed;
  };
  Journey journey;

 private:
  static constexpr std::size_t no_gap = std::string::npos;

  std::string bytes_;
  std::size_t gap_ = no_gap;
  std::uint32_t commands_ = 0;
};

using RequestPtr = std::unique_ptr<Request>;

}  // namespace rdbkit::net
