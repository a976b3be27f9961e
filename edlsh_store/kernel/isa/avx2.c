#define HAS_POPCOUNT
#include "isa.h"

#ifdef HAS_X86_KERNELS
#include <immintrin.h>

#define VECTOR_BYTES 32
#define TARGET __attribute__((target("avx2,popcnt")))
#define HAS_AVX2
#define ANY_LANE(mask) _mm256_movemask_epi8((__m256i)(mask))
#define NONZERO_LANES(words) (uint64_t) _mm256_movemask_pd((__m256d)((words) != 0))
#include "loops.h"

const Isa isa_avx2 = LOOPS("avx2");
#endif
