#pragma once

#include <string_view>

namespace rdbkit {

struct MemoryLayout {
  std::string_view measured_on;
};

namespace layouts {
inline constexpr MemoryLayout redis_6_2{"redis-6.2"};
inline constexpr MemoryLayout redis_7_0{"redis-7.0"};
inline constexpr MemoryLayout redis_7_2{"redis-7.2"};
inline constexpr MemoryLayout redis_7_4{"redis-7.4"};
inline constexpr MemoryLayout redis_8_6{"redis-8.6"};
inline constexpr MemoryLayout redis_8_8{"redis-8.8"};
inline constexpr MemoryLayout valkey_9_0{"valkey-9.0"};
inline constexpr MemoryLayout valkey_9_1{"valkey-9.1"};
}  // namespace layouts

}  // namespace rdbkit
