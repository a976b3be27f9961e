/* Unaligned loads, bit tricks and growable buffers. */
#ifndef EDLSH_COMMON_H
#define EDLSH_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "edlsh-store reads little-endian blobs in place, and needs a little-endian CPU"
#endif

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define NOT_INLINE static __attribute__((noinline))
#define PREFETCH(address) __builtin_prefetch(address)
/* Only as far as the second cache, which takes more requests at once. */
#define PREFETCH_FAR(address) __builtin_prefetch(address, 0, 2)
#define PRAGMA(text) _Pragma(#text)
#define UNROLL_BY(times) PRAGMA(GCC unroll times)
#else
#define INLINE static inline
#ifdef _MSC_VER
#define NOT_INLINE static __declspec(noinline)
#else
#define NOT_INLINE static
#endif
#define PREFETCH(address) ((void)(address))
#define PREFETCH_FAR PREFETCH
#define UNROLL_BY(times)
#endif
#define UNROLL UNROLL_BY(16)

#define LEAST(a, b) ((a) < (b) ? (a) : (b))
#define MOST(a, b) ((a) > (b) ? (a) : (b))

/* Every string is followed by this many readable bytes, so loops may read whole words. */
#define SLACK 8

/* Above any length that the library accepts, and low enough that sums of lengths fit 31 bits. */
#define LONGEST (1u << 24)

typedef enum { OK, DAMAGED, OUT_OF_MEMORY, INTERRUPTED, SATISFIED } Status;

/* Stored bytes have no alignment, so all of them are read and written through these. */
INLINE uint32_t load32(const uint8_t *array, size_t index) {
    uint32_t value;
    memcpy(&value, array + 4 * index, 4);
    return value;
}

INLINE uint64_t load64(const uint8_t *array, size_t index) {
    uint64_t value;
    memcpy(&value, array + 8 * index, 8);
    return value;
}

INLINE void store32(uint8_t *array, size_t index, uint32_t value) {
    memcpy(array + 4 * index, &value, 4);
}

INLINE void store64(uint8_t *array, size_t index, uint64_t value) {
    memcpy(array + 8 * index, &value, 8);
}

INLINE bool bit_at(const uint8_t *bitmap, size_t index) {
    return bitmap[index / 8] >> (index % 8) & 1;
}

INLINE int count_ones(uint64_t word) {
#if defined(__GNUC__) && (defined(HAS_POPCOUNT) || defined(__aarch64__))
    return __builtin_popcountll(word);
#else
    word -= word >> 1 & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + (word >> 2 & 0x3333333333333333u);
    return (int)(((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u >> 56);
#endif
}

/* `word` must not be zero. */
INLINE int trailing_zeros(uint64_t word) {
#ifdef __GNUC__
    return __builtin_ctzll(word);
#else
    return count_ones(~word & (word - 1));
#endif
}

INLINE int bit_length(uint64_t value) {
#ifdef __GNUC__
    return value ? 64 - __builtin_clzll(value) : 0;
#else
    int bits = 0;
    for (; value; value >>= 1)
        bits++;
    return bits;
#endif
}

/* 2 ** 64 over the golden ratio. A product with it has top bits that depend on all the others. */
#define GOLDEN 0x9E3779B97F4A7C15u

INLINE uint64_t stir(uint64_t state, uint64_t word) {
    state = (state ^ word) * GOLDEN;
    return state ^ state >> 32;
}

/* Positions [start, end) of an array, such as those of the postings that a probe leads to. */
typedef struct {
    uint32_t start, end;
} Slot;

/* The position of the first of a slot's ascending 32-bit values that is at least `value`. */
INLINE uint32_t slot_bound(const uint8_t *values, Slot slot, uint64_t value) {
    while (slot.start < slot.end) {
        uint32_t middle = slot.start + (slot.end - slot.start) / 2;
        if (load32(values, middle) < value)
            slot.start = middle + 1;
        else
            slot.end = middle;
    }
    return slot.start;
}

typedef struct {
    void *data;
    size_t capacity;
} Buffer;

/* Makes room for `size` bytes. Contents are kept, and new bytes are zero. */
INLINE bool reserve(Buffer *buffer, size_t size) {
    if (size <= buffer->capacity)
        return true;
    size_t capacity = MOST(size, 2 * buffer->capacity);
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data)
        return false;
    memset(data + buffer->capacity, 0, capacity - buffer->capacity);
    *buffer = (Buffer){data, capacity};
    return true;
}

/* Frees a buffer that one large query would otherwise leave large for good. */
INLINE void trim(Buffer *buffer) {
    if (buffer->capacity > 1 << 20) {
        free(buffer->data);
        *buffer = (Buffer){0};
    }
}

/* A buffer whose bytes are items of one type. */
#define ARRAY(Type)                                                                                \
    union {                                                                                        \
        Buffer buffer;                                                                             \
        Type *items;                                                                               \
    }

#endif
