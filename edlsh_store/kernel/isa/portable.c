/* 128-bit vectors, which GCC and Clang map to any CPU; one lane in plain C11 elsewhere.
 * EDLSH_EMULATE selects the latter, so that tests can reach it. */
#include "isa.h"

#if defined(__GNUC__) && !defined(EDLSH_EMULATE)
#define VECTOR_BYTES 16
#endif
#define TARGET
#include "loops.h"

const Isa isa_portable = LOOPS("portable");
