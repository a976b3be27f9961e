/* Rejects strings by the number of bits in which their summaries differ from the query's. */

#ifdef HAS_AVX2
/* A bit for each of four signatures that differs in more than `limit` bits. */
INLINE TARGET uint32_t four_too_far(const uint8_t *signatures, __m256i wanted, __m256i limit) {
    const __m256i nibble = _mm256_set1_epi8(0x0F);
    const __m256i ones =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i differing = _mm256_loadu_si256((const __m256i *)signatures) ^ wanted;
    __m256i low = _mm256_shuffle_epi8(ones, differing & nibble);
    __m256i high = _mm256_shuffle_epi8(ones, _mm256_srli_epi16(differing, 4) & nibble);
    __m256i counts = _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
    return (uint32_t)_mm256_movemask_pd((__m256d)_mm256_cmpgt_epi64(counts, limit));
}
#endif

static TARGET uint32_t filter(const uint8_t *signatures, uint32_t count, uint64_t wanted,
                              int32_t limit, uint32_t *out) {
    uint32_t kept = 0, at = 0;
#ifdef HAS_AVX2
    const __m256i all_wanted = _mm256_set1_epi64x((int64_t)wanted);
    const __m256i all_limit = _mm256_set1_epi64x(limit);
    for (; at + 32 <= count; at += 32) {
        uint32_t far = 0;
        UNROLL for (uint32_t i = 0; i < 32; i += 4) {
            far |= four_too_far(signatures + 8 * (at + i), all_wanted, all_limit) << i;
        }
        for (uint32_t near = ~far; near; near &= near - 1)
            out[kept++] = at + (uint32_t)trailing_zeros(near);
    }
#endif
    for (; at < count; at++) {
        out[kept] = at;
        kept += count_ones(load64(signatures, at) ^ wanted) <= limit;
    }
    return kept;
}

static TARGET uint32_t refilter(const uint8_t *sketches, uint32_t first_row, const uint64_t *wanted,
                                int32_t limit, uint32_t *rows, uint32_t count) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        const size_t position = rows[i] - first_row;
        int32_t differing = 0;
        UNROLL for (size_t word = 0; word < SKETCH_WORDS; word++) {
            differing +=
                count_ones(load64(sketches, position * SKETCH_WORDS + word) ^ wanted[word]);
        }
        rows[kept] = rows[i];
        kept += differing <= limit;
    }
    return kept;
}
