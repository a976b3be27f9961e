/* Rejects strings by the number of bits in which their summaries differ from the query's. */

#define NIBBLE_ONES _mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4)

/* near_bits has a bit for each signature within `limit` bits of `wanted`. It reads the first
 * `count`, up to SIGNATURE_WIDTH, and the bits of the others mean nothing. */
#if defined(HAS_AVX512)
#define SIGNATURE_WIDTH 8
INLINE TARGET uint32_t near_bits(const uint8_t *signatures, uint32_t count, uint64_t wanted,
                                 uint64_t mask, int32_t limit) {
    const __m512i nibble = _mm512_set1_epi8(0x0F), ones = _mm512_broadcast_i32x4(NIBBLE_ONES);
    __m512i differing = _mm512_maskz_loadu_epi64((__mmask8)((1u << count) - 1), signatures);
    differing ^= _mm512_set1_epi64((int64_t)wanted);
    differing &= _mm512_set1_epi64((int64_t)mask);
    __m512i low = _mm512_shuffle_epi8(ones, differing & nibble);
    __m512i high = _mm512_shuffle_epi8(ones, _mm512_srli_epi16(differing, 4) & nibble);
    __m512i counts = _mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
    return _mm512_cmple_epi64_mask(counts, _mm512_set1_epi64(limit));
}
#elif defined(HAS_AVX2)
#define SIGNATURE_WIDTH 4
INLINE TARGET uint32_t near_bits(const uint8_t *signatures, uint32_t count, uint64_t wanted,
                                 uint64_t mask, int32_t limit) {
    const __m256i nibble = _mm256_set1_epi8(0x0F), ones = _mm256_broadcastsi128_si256(NIBBLE_ONES);
    const __m256i present =
        _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3));
    __m256i differing = count == SIGNATURE_WIDTH
                            ? _mm256_loadu_si256((const __m256i *)signatures)
                            : _mm256_maskload_epi64((const long long *)signatures, present);
    differing ^= _mm256_set1_epi64x((int64_t)wanted);
    differing &= _mm256_set1_epi64x((int64_t)mask);
    __m256i low = _mm256_shuffle_epi8(ones, differing & nibble);
    __m256i high = _mm256_shuffle_epi8(ones, _mm256_srli_epi16(differing, 4) & nibble);
    __m256i counts = _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
    return (uint32_t)_mm256_movemask_pd(
        (__m256d)_mm256_cmpgt_epi64(_mm256_set1_epi64x(limit + 1), counts));
}
#endif

static TARGET uint32_t filter(const uint8_t *signatures, uint32_t count, uint64_t wanted,
                              uint64_t mask, int32_t limit, uint32_t *out) {
    uint32_t kept = 0;
#ifdef SIGNATURE_WIDTH
    for (uint32_t first = 0; first < count; first += 64, signatures += 8 * 64) {
        const uint32_t size = count - first;
        uint64_t close = 0;
        if (size >= 64) {
            UNROLL for (size_t at = 0; at < 64; at += SIGNATURE_WIDTH) {
                close |=
                    (uint64_t)near_bits(signatures + 8 * at, SIGNATURE_WIDTH, wanted, mask, limit)
                    << at;
            }
        } else {
            for (uint32_t at = 0; at < size; at += SIGNATURE_WIDTH)
                close |= (uint64_t)near_bits(signatures + 8 * at, LEAST(size - at, SIGNATURE_WIDTH),
                                             wanted, mask, limit)
                         << at;
            close &= ((uint64_t)1 << size) - 1;
        }
        for (; close; close &= close - 1)
            out[kept++] = first + (uint32_t)trailing_zeros(close);
    }
#else
    for (uint32_t at = 0; at < count; at++) {
        out[kept] = at;
        kept += count_ones((load64(signatures, at) ^ wanted) & mask) <= limit;
    }
#endif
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
