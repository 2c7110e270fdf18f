#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace rdbkit {

#if defined(__x86_64__)
[[gnu::target("avx")]] inline void zero_upper_halves() { _mm256_zeroupper(); }
#endif

/// Call it after ISA-L. Its AVX-512 code returns with the upper halves of the vector registers in
/// use, and until they are cleared, all SSE code on this thread is slower: hashing a long key takes
/// three times as long.
inline void clean_up_after_isal() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx")) zero_upper_halves();
#endif
}

}  // namespace rdbkit
