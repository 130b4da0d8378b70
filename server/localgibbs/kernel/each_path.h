/* Compile the file LG_BODY once for each instruction set, so that one build suits every CPU.

   A body names its functions LG_NAME(f) and marks them LG_TARGET. LG_PATHS(f) then lists them in
   the order of the path numbers in vector.pxd. The bodies use the vector types of GCC and Clang.
   LG_PORTABLE leaves out the wider paths, for a quick build. */

#include "philox.h"

/* Left to itself GCC finishes one Philox chain after another, and spills registers. */
#if !defined(__clang__)
#pragma GCC push_options
#pragma GCC optimize("schedule-insns", "sched-pressure")
#endif

#if defined(__x86_64__) && !defined(LG_PORTABLE)
#include <immintrin.h>

#define LG_LANES 16
#define LG_NAME(name) name##_avx512
#define LG_TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl")))
#define LG_WIDEN(a, b) _mm512_mul_epu32((__m512i)(a), (__m512i)(b))
#define LG_LEAST(a, b) _mm512_min_epu32((__m512i)(a), (__m512i)(b))
#define LG_LANE_BITS(mask) _mm512_movepi32_mask((__m512i)(mask))
#include "one_path.h"

#define LG_LANES 8
#define LG_NAME(name) name##_avx2
#define LG_TARGET __attribute__((target("avx2")))
#define LG_WIDEN(a, b) _mm256_mul_epu32((__m256i)(a), (__m256i)(b))
#define LG_LEAST(a, b) _mm256_min_epu32((__m256i)(a), (__m256i)(b))
#define LG_INTERLEAVE(a, b) _mm256_blend_epi32((__m256i)(a), (__m256i)(b), 0xAA)
#define LG_LANE_BITS(mask) _mm256_movemask_ps((__m256)(mask))
#include "one_path.h"

#define LG_PATHS(name) {name##_portable, name##_avx2, name##_avx512}
#else
#define LG_PATHS(name) {name##_portable, name##_portable, name##_portable}
#endif

#define LG_LANES 4
#define LG_NAME(name) name##_portable
#define LG_TARGET
#include "one_path.h"

#if !defined(__clang__)
#pragma GCC pop_options
#endif
