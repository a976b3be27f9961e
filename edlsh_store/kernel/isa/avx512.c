/* EDLSH_EMULATE compiles these 512-bit loops to AVX2 instructions, so that tests can run them on
 * a CPU without AVX-512. */
#define HAS_POPCOUNT
#include "isa.h"

#ifdef HAS_X86_KERNELS
#include <immintrin.h>

#define VECTOR_BYTES 64
#define HAS_AVX2
#ifdef EDLSH_EMULATE
#define TARGET __attribute__((target("avx2,popcnt")))
#else
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx2,popcnt")))
#define HAS_AVX512
#define ANY_LANE(mask) _mm512_test_epi32_mask((__m512i)(mask), (__m512i)(mask))
#define NONZERO_LANES(words) (uint64_t) _mm512_test_epi64_mask((__m512i)(words), (__m512i)(words))
#define GATHER(base, offsets) ((Lanes32)_mm512_i32gather_epi32((__m512i)(offsets), base, 1))
#endif
#include "loops.h"

const Isa isa_avx512 = LOOPS("avx512");
#endif
