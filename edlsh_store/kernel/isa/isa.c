#include "isa.h"

int isa_supported(const Isa *out[3]) {
    int count = 0;
    out[count++] = &isa_portable;
#ifdef HAS_X86_KERNELS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt")) {
        out[count++] = &isa_avx2;
#ifndef EDLSH_EMULATE
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512bw"))
#endif
            out[count++] = &isa_avx512;
    }
#endif
    return count;
}
