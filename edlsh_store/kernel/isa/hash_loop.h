/* The paper's hash, a repetition in each lane. All lanes share the output position, so a step's
 * coefficients are one load. The hash string is never formed: only its sum is kept.
 * `edlsh_store.lsh.functions.fingerprint` is the reference. */

/* A step depends on the one before, so several vectors are interleaved to hide its latency.
 * Only AVX-512 has registers for a fifth. */
#define HASH_WAYS (WIDTH32 == 16 ? 5 : 4)
#define STEP_CONSTANT 0x9E3779B9u
#define EACH_WAY UNROLL for (int way = 0; way < ways; way++)

typedef struct {
    const uint8_t *coefficients;
    Lanes32 position, total;
    Lanes32 ahead; /* the next symbols of an ASCII text, the current one lowest */
} Walk;

/* Takes one step in the `active` lanes. Returns those that consumed their symbol. */
INLINE TARGET Lanes32 take_step(Walk *walk, const Family *family, uint32_t step, Lanes32 symbol,
                                Lanes32 active, uint32_t constant) {
    Lanes32 a, b;
    memcpy(&a, walk->coefficients + (size_t)step * STEP_BYTES, sizeof a);
    memcpy(&b, walk->coefficients + (size_t)step * STEP_BYTES + STEP_BYTES / 2, sizeof b);
    Lanes32 value = a * symbol + b, draw = value >> 20;
    Lanes32 consumed = GREATER(draw, ALL32(family->threshold - 1)) & active;
    Lanes32 matched = GREATER(draw, ALL32(2 * family->threshold - 1));
    walk->total += ((value & matched) + constant) & active;
    walk->position -= consumed;
    return consumed;
}

INLINE TARGET Lanes32 drop_symbol(Lanes32 ahead, Lanes32 consumed) {
#ifdef HAS_AVX2
    return ahead >> (consumed & 8);
#else
    return CHOOSE(consumed, ahead >> 8, ahead); /* SSE2 cannot shift lanes by different amounts */
#endif
}

INLINE TARGET bool any_position(const Walk *walks, int ways, int32_t above, int32_t below) {
    Lanes32 any = {0};
    EACH_WAY any |=
        GREATER(walks[way].position, ALL32(above)) & GREATER(ALL32(below), walks[way].position);
    return ANY_LANE(any);
}

/* Four steps consume at most four symbols, so one gather serves them all. */
INLINE TARGET void walk_ascii(Walk *walks, int ways, const Family *family, const Text *text) {
    const int32_t length = (int32_t)text->length;
    uint32_t step = 0;
    /* While no lane is near the end, none needs to be checked for it. */
    for (; step + 4 <= family->steps && !any_position(walks, ways, length - 4, INT32_MAX);
         step += 4) {
        EACH_WAY walks[way].ahead = GATHER(text->utf8, walks[way].position);
        UNROLL for (uint32_t i = 0; i < 4; i++) EACH_WAY {
            Walk *walk = &walks[way];
            Lanes32 consumed = take_step(walk, family, step + i, walk->ahead & 0xFF, ALL32(-1), 0);
            walk->ahead = drop_symbol(walk->ahead, consumed);
        }
    }
    EACH_WAY walks[way].total += step * STEP_CONSTANT;
    for (; step < family->steps; step++) {
        if (step % 4 == 0) {
            if (!any_position(walks, ways, -1, length + 1))
                break;
            EACH_WAY walks[way].ahead = GATHER(text->utf8, walks[way].position);
        }
        EACH_WAY {
            Walk *walk = &walks[way];
            Lanes32 inside = GREATER(ALL32(length), walk->position);
            Lanes32 symbol = CHOOSE(inside, walk->ahead & 0xFF, ALL32(TERMINATOR));
            Lanes32 active = GREATER(ALL32(length + 1), walk->position);
            Lanes32 consumed = take_step(walk, family, step, symbol, active, STEP_CONSTANT);
            walk->ahead = drop_symbol(walk->ahead, consumed);
        }
    }
}

INLINE TARGET void walk_decoded(Walk *walks, int ways, const Family *family, const Text *text) {
    const int32_t end = (int32_t)text->length + 1;
    for (uint32_t step = 0; step < family->steps && any_position(walks, ways, -1, end); step++)
        EACH_WAY {
            Walk *walk = &walks[way];
            Lanes32 symbol = GATHER((const uint8_t *)text->symbols, walk->position * 4);
            take_step(walk, family, step, symbol, GREATER(ALL32(end), walk->position),
                      STEP_CONSTANT);
        }
}

INLINE TARGET void hash_vectors(const Family *family, const Text *text, uint32_t first, int ways,
                                uint32_t *out) {
    Walk walks[HASH_WAYS];
    EACH_WAY {
        uint32_t repetition = first + (uint32_t)(way * WIDTH32);
        walks[way] =
            (Walk){.coefficients = family->groups[repetition / GROUP] + repetition % GROUP * 4};
    }
    if (text->symbols)
        walk_decoded(walks, ways, family, text);
    else
        walk_ascii(walks, ways, family, text);
    EACH_WAY {
        Lanes32 mixed = walks[way].total;
        mixed = (mixed ^ mixed >> 16) * 0x85EBCA6Bu;
        mixed = (mixed ^ mixed >> 13) * 0xC2B2AE35u;
        mixed ^= mixed >> 16;
        memcpy(out + first + way * WIDTH32, &mixed, sizeof mixed);
    }
}

static TARGET void hash(const Family *family, const Text *text, uint32_t count, uint32_t *out) {
    uint32_t vectors = (count + WIDTH32 - 1) / WIDTH32;
    for (uint32_t done = 0, ways; done < vectors; done += ways) {
        /* Even shares: a last round of one vector would take as long as one of three. */
        uint32_t rounds = (vectors - done + HASH_WAYS - 1) / HASH_WAYS;
        ways = (vectors - done) / rounds;
        if (ways == HASH_WAYS)
            hash_vectors(family, text, done * WIDTH32, HASH_WAYS, out);
        else if (ways == 4)
            hash_vectors(family, text, done * WIDTH32, 4, out);
        else if (ways == 3)
            hash_vectors(family, text, done * WIDTH32, 3, out);
        else if (ways == 2)
            hash_vectors(family, text, done * WIDTH32, 2, out);
        else
            hash_vectors(family, text, done * WIDTH32, 1, out);
    }
}
