#include "cubical/site_set.h"

#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

bool phl_set_create(phl_site_set *set, int64_t bound, phl_error *error) {
    int64_t blocks = (bound + 64 * PHL_BLOCK_WORDS - 1) / (64 * PHL_BLOCK_WORDS);
    *set = (phl_site_set){.word_count = blocks * PHL_BLOCK_WORDS};
    return PHL_NEW_ZEROED(set->words, set->word_count, error);
}

void phl_set_free(phl_site_set *set) {
    free(set->words);
    free(set->before);
    *set = (phl_site_set){0};
}

bool phl_check_critical_count(int64_t count, phl_error *error) {
    return count < UINT32_MAX ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "the grid has over 2^32 critical cells of one kind; cut it into tiles");
}

bool phl_set_number(phl_site_set *set, phl_error *error) {
    if (!PHL_NEW(set->before, set->word_count, error)) {
        return false;
    }
    int64_t count = 0;
    for (int64_t word = 0; word < set->word_count; word++) {
        set->before[word] = (uint32_t)count;
        count += phl_count_bits(set->words[word]);
    }
    set->count = count;
    return phl_check_critical_count(count, error);
}

#ifdef __x86_64__
PHL_TARGET_AVX512 static void fill_avx512(uint64_t *words, const uint8_t *bytes, uint8_t mask) {
    for (int word = 0; word < PHL_BLOCK_WORDS; word++) {
        words[word] = _mm512_test_epi8_mask(_mm512_loadu_si512(bytes + 64 * word),
                                            _mm512_set1_epi8((char)mask));
    }
}

PHL_TARGET_AVX2 static void fill_avx2(uint64_t *words, const uint8_t *bytes, uint8_t mask) {
    for (int half = 0; half < 2 * PHL_BLOCK_WORDS; half++) {
        __m256i shared = _mm256_and_si256(_mm256_loadu_si256((const __m256i *)bytes + half),
                                          _mm256_set1_epi8((char)mask));
        int bits = ~_mm256_movemask_epi8(_mm256_cmpeq_epi8(shared, _mm256_setzero_si256()));
        memcpy((char *)words + half * sizeof bits, &bits, sizeof bits);
    }
}

/* Which of 16 bytes share a bit with the mask. */
static inline uint64_t test_sixteen(const uint8_t *bytes, uint8_t mask) {
    __m128i shared =
        _mm_and_si128(_mm_loadu_si128((const __m128i *)bytes), _mm_set1_epi8((char)mask));
    return (uint16_t)~_mm_movemask_epi8(_mm_cmpeq_epi8(shared, _mm_setzero_si128()));
}
#else
static inline uint64_t test_sixteen(const uint8_t *bytes, uint8_t mask) {
    uint64_t bits = 0;
    for (int i = 0; i < 16; i++) {
        bits |= (uint64_t)((bytes[i] & mask) != 0) << i;
    }
    return bits;
}
#endif

void phl_set_fill_block(const phl_site_set *set, int64_t block, const uint8_t *bytes, uint8_t mask,
                        phl_simd simd) {
    uint64_t *words = set->words + block * PHL_BLOCK_WORDS;
#ifdef __x86_64__
    if (simd != PHL_SIMD_BASELINE) {
        (simd == PHL_SIMD_AVX512 ? fill_avx512 : fill_avx2)(words, bytes, mask);
        return;
    }
#endif
    (void)simd;
    for (int word = 0; word < PHL_BLOCK_WORDS; word++, bytes += 64) {
        words[word] = test_sixteen(bytes, mask) | test_sixteen(bytes + 16, mask) << 16 |
                      test_sixteen(bytes + 32, mask) << 32 | test_sixteen(bytes + 48, mask) << 48;
    }
}

/* Taking four members at a time, present or not, spares most mispredicted branches. */
PHL_INLINE void list_members(const uint64_t *words, int64_t first, int64_t *restrict members,
                             int *count) {
    int64_t *end = members;
    for (int word = 0; word < PHL_BLOCK_WORDS; word++, first += 64) {
        uint64_t bits = words[word];
        int64_t *next = end;
        end += phl_count_bits(bits);
        do {
            for (int i = 0; i < 4; i++) {
                *next++ = first + __builtin_ctzll(bits | 1ULL << 63);
                bits &= bits - 1;
            }
        } while (bits != 0);
    }
    *count = (int)(end - members);
}

PHL_SIMD_VERSIONS(list_members,
                  (const uint64_t *words, int64_t first, int64_t *members, int *count),
                  (words, first, members, count));

int phl_set_list(const phl_site_set *set, int64_t block, phl_simd simd,
                 int64_t members[PHL_BLOCK_ROOM]) {
    int count;
    list_members_versions[simd](set->words + block * PHL_BLOCK_WORDS, block * 64 * PHL_BLOCK_WORDS,
                                members, &count);
    return count;
}
