#include "isa.h"

#ifdef HAS_X86_KERNELS
#include <cpuid.h>

/* The bits of XCR0 which say that the operating system saves these registers. */
#define SAVES_256_BITS 0x06u
#define SAVES_512_BITS 0xE6u

static bool has_all(unsigned bits, unsigned wanted) {
    return (bits & wanted) == wanted;
}

/* Asks the CPU itself, since on Windows nothing prepares __builtin_cpu_supports. */
static int widest_vector_bits(void) {
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_POPCNT))
        return 128;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_all(b, bit_AVX2) ||
        !has_all(saved, SAVES_256_BITS))
        return 128;
#ifndef EDLSH_EMULATE
    if (!has_all(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW) || !has_all(saved, SAVES_512_BITS))
        return 256;
#endif
    return 512;
}
#endif

int isa_supported(const Isa *out[3]) {
    int count = 0;
    out[count++] = &isa_portable;
#ifdef HAS_X86_KERNELS
    const int bits = widest_vector_bits();
    if (bits >= 256)
        out[count++] = &isa_avx2;
    if (bits >= 512)
        out[count++] = &isa_avx512;
#endif
    return count;
}
