#include "walk.h"

/* Keeps rounding from pruning a text that ties with the bar. */
#define CAUTION (1 - 1e-9)
/* So few texts are scored sooner than their postings are found. */
#define FEW_TEXTS 16

INLINE bool goes_on(Walk *walk, uint64_t work) {
    if (walk->status == OK)
        walk->status = budget_spend(walk->budget, work);
    return walk->status == OK;
}

/* The least product of the two covers that is still of interest. */
INLINE double least_product(const Walk *walk) {
    return walk->floor * walk->floor * CAUTION;
}

/* A rival may score far below the bar, so only a text that has hits pays to look for one. */
static void move_floor(Walk *walk) {
    walk->floor = walk->bar;
    if (walk->wanted.margin > 0 && walk->hit_count && walk->bar < 1)
        walk->floor = LEAST(walk->bar, MOST(walk->rival, walk->best - walk->wanted.margin));
    walk->floor = MOST(walk->floor, 0);
    walk->highest_floor = MOST(walk->highest_floor, walk->floor);
}

static int best_first(const void *one, const void *other) {
    const WordHit *a = one, *b = other;
    if (a->score != b->score)
        return a->score < b->score ? 1 : -1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

/* Sorts the hits, drops those beyond the limit, and raises the bar to the last. */
static void settle(Walk *walk) {
    WordHit *hits = walk->hits.items;
    size_t kept = walk->wanted.limit;
    if (walk->hit_count > 1)
        qsort(hits, walk->hit_count, sizeof *hits, best_first);
    if (!kept || walk->hit_count < kept)
        return;
    walk->bar = hits[kept - 1].score;
    while (walk->wanted.ties && kept < walk->hit_count && hits[kept].score == walk->bar)
        kept++;
    walk->hit_count = kept;
    walk->crowded_at = kept + kept / 2 + 1;
}

static void note_score(Walk *walk, uint32_t text, double score) {
    const RightText *found = &walk->scorer.right->texts[text];
    if (found->bag != walk->best_bag)
        walk->rival = MOST(walk->rival, LEAST(score, walk->best));
    if (score > walk->best) {
        walk->best = score;
        walk->best_bag = found->bag;
    }
    if (score < walk->bar)
        return;
    if (!reserve(&walk->hits.buffer, (walk->hit_count + 1) * sizeof(WordHit))) {
        walk->status = OUT_OF_MEMORY;
        return;
    }
    walk->hits.items[walk->hit_count++] = (WordHit){score, found->rank, text};
    if (walk->hit_count == walk->wanted.enough)
        walk->status = SATISFIED;
    else if (walk->hit_count == walk->crowded_at)
        settle(walk);
}

INLINE bool is_open(const Walk *walk, uint32_t text) {
    return !(walk->is_scored.items[text / 64] >> text % 64 & 1) &&
           !(walk->wanted.taken && walk->wanted.taken[text]);
}

static void examine(Walk *walk, uint32_t text) {
    const uint32_t *starts = walk->scorer.right->text_starts;
    const uint64_t words = starts[text + 1] - starts[text];
    if (!goes_on(walk, 30 + words * (10 + walk->scorer.term_count)))
        return;
    if (!reserve(&walk->scored.buffer, (walk->scored_count + 1) * sizeof(uint32_t))) {
        walk->status = OUT_OF_MEMORY;
        return;
    }
    walk->scored.items[walk->scored_count++] = text;
    walk->is_scored.items[text / 64] |= (uint64_t)1 << text % 64;
    note_score(walk, text, scorer_score(&walk->scorer, text));
    move_floor(walk);
}

/* Adds the most that a text can cover of the terms after `term`, given its buckets' bits. */
INLINE double with_later_terms(const Scorer *scorer, double covered, uint32_t term, uint32_t bits) {
    if (term >= TERM_BITS - 1)
        return covered + scorer->terms.items[term].most_after;
    covered += scorer->most_by_low_bits[(bits &= ~1u << term) % (1u << LOW_BITS)];
    for (bits &= ~0u << LOW_BITS; bits; bits &= bits - 1)
        covered += scorer->most_by_bit[trailing_zeros(bits)];
    return covered;
}

/* Returns the bits of an outline's buckets, and adds up the shares of those that have any. */
INLINE uint32_t read_outline(const Scorer *scorer, const uint16_t *outline, uint32_t length,
                             uint32_t *eighths) {
    const uint16_t *end = outline + length;
    uint32_t bits = 0;
    do {
        UNROLL for (int at = 0; at < 4; at++) {
            const uint32_t near = scorer->buckets[outline[at] >> SHARE_BITS];
            bits |= near;
            if (eighths)
                *eighths += (near != 0) * (outline[at] % (1u << SHARE_BITS) + 1);
        }
        outline += 4;
    } while (outline < end && outline[0] != FILLING);
    return bits;
}

/* Bounds the left text's covered weight times the right one's cover, by an outline alone. */
INLINE bool may_reach(const Scorer *scorer, const uint16_t *outline, uint32_t length, uint32_t term,
                      double covered, double needed) {
    if (outline[0] == NO_OUTLINE)
        return true;
    /* Where one term is too little, most texts fail before their shares are needed. */
    if (covered < needed && with_later_terms(scorer, covered, term,
                                             read_outline(scorer, outline, length, NULL)) < needed)
        return false;
    uint32_t eighths = 0;
    const uint32_t bits = read_outline(scorer, outline, length, &eighths);
    return with_later_terms(scorer, covered, term, bits) * LEAST(eighths, 8) >= 8 * needed;
}

INLINE uint32_t terms_near_text(const Scorer *scorer, uint32_t text) {
    const RightSide *right = scorer->right;
    uint32_t bits = 0;
    for (uint32_t at = right->text_starts[text]; at < right->text_starts[text + 1]; at++)
        bits |= terms_near(scorer, right->text_words[at]);
    return bits;
}

/* The most of a right text that the left one can cover, going by the buckets. */
INLINE double most_cover(const Scorer *scorer, uint32_t text) {
    const RightSide *right = scorer->right;
    double covered = 0;
    for (uint32_t at = right->text_starts[text]; at < right->text_starts[text + 1]; at++)
        if (terms_near(scorer, right->text_words[at]))
            covered += right->words[right->text_words[at]].weight;
    return covered / right->texts[text].weight;
}

INLINE bool can_reach(const Walk *walk, double covered) {
    return covered >= least_product(walk) * walk->scorer.weight;
}

/* Scores the promising texts of the queue. One that covers an earlier term has had its turn. */
static void serve_queue(Walk *walk, uint32_t term) {
    const Scorer *scorer = &walk->scorer;
    const RightSide *right = scorer->right;
    Waiting *queue = walk->queue;
    const uint32_t count = goes_on(walk, 50 * walk->queued) ? walk->queued : 0;
    const double needed = least_product(walk) * scorer->weight;
    uint32_t kept = walk->queued = 0;
    for (uint32_t at = 0; at < count; at++)
        PREFETCH(right->text_words + right->text_starts[queue[at].text]);
    for (uint32_t at = 0; at < count; at++) {
        const uint32_t text = queue[at].text, bits = terms_near_text(scorer, text);
        queue[kept] = (Waiting){text, with_later_terms(scorer, queue[at].covered, term, bits)};
        if (queue[kept].covered >= needed)
            PREFETCH(&right->texts[queue[kept++].text]);
    }
    for (const Waiting *each = queue; each < queue + kept; each++)
        if (can_reach(walk, each->covered * most_cover(scorer, each->text)) &&
            is_open(walk, each->text))
            examine(walk, each->text);
}

/* Queues the texts of some postings, from whose words a term earns at most this credit. */
static void visit_postings(Walk *walk, Slot slot, uint32_t term, double credit) {
    const RightSide *right = walk->scorer.right;
    const Term *own = &walk->scorer.terms.items[term];
    const double covered = credit * own->word->weight;
    const uint32_t *postings = right->postings, length = right->outline_length;
    const uint16_t *outlines = right->outlines;
    while (slot.start < slot.end && can_reach(walk, covered + own->most_after)) {
        const uint32_t count = LEAST(slot.end - slot.start, QUEUE_SIZE - walk->queued);
        const double needed = least_product(walk) * walk->scorer.weight;
        if (!goes_on(walk, 30 + 2 * count * length))
            return;
        for (const uint32_t end = slot.start + count; slot.start < end; slot.start++) {
            const uint16_t *outline = outlines + (size_t)slot.start * length;
            if (may_reach(&walk->scorer, outline, length, term, covered, needed)) {
                PREFETCH(right->text_starts + postings[slot.start]);
                walk->queue[walk->queued++] = (Waiting){postings[slot.start], covered};
            }
        }
        if (walk->queued > QUEUE_SIZE / 2)
            serve_queue(walk, term);
    }
}

INLINE void visit(Walk *walk, Slot range, uint32_t word, uint32_t term, double credit) {
    const RightSide *right = walk->scorer.right;
    const Term *own = &walk->scorer.terms.items[term];
    if (!can_reach(walk, credit * own->word->weight + own->most_after))
        return;
    Slot slot = {right->posting_starts[word], right->posting_starts[word + 1]};
    if (range.start)
        slot.start = slot_bound((const uint8_t *)right->postings, slot, range.start);
    if (range.end < right->text_count)
        slot.end = slot_bound((const uint8_t *)right->postings, slot, range.end);
    visit_postings(walk, slot, term, credit);
}

/* Of two words that must both be there, returns the one that fewer texts have. */
INLINE uint32_t rarer_word(const RightSide *right, Relative relative) {
    const uint32_t *starts = right->posting_starts, word = relative.word, next = relative.next;
    return next != NO_WORD && starts[next + 1] - starts[next] < starts[word + 1] - starts[word]
               ? next
               : word;
}

static void visit_relatives(Walk *walk, Slot range, uint32_t at) {
    const RightSide *right = walk->scorer.right;
    const Term *term = &walk->scorer.terms.items[at];
    const LeftWord *word = term->word;
    for (uint32_t each = word->relatives.start; each < word->relatives.end; each++) {
        const size_t first = right->posting_starts[walk->scorer.left->relatives[each].word];
        PREFETCH(right->outlines + first * right->outline_length);
        PREFETCH(right->postings + first);
    }
    for (int side = 0; side < 2; side++)
        if (term->joined[side] != NO_WORD)
            visit(walk, range, term->joined[side], at, 1);
    for (uint32_t each = word->relatives.start; each < word->relatives.end; each++) {
        const Relative relative = walk->scorer.left->relatives[each];
        visit(walk, range, rarer_word(right, relative), at, relative.credit);
    }
    serve_queue(walk, at);
}

static void visit_extensions(Walk *walk, Slot range, uint32_t at) {
    const RightSide *right = walk->scorer.right;
    const Term *term = &walk->scorer.terms.items[at];
    const Slot words = term->word->extensions;
    const uint32_t length = term->word->length;
    const double most = prefix_credit(length, length + 1);
    if (range.end - range.start == right->text_count && can_reach(walk, term->most_after)) {
        /* No word could be ruled out by its own credit, and their postings lie together. */
        const Slot slot = {right->posting_starts[words.start], right->posting_starts[words.end]};
        visit_postings(walk, slot, at, most);
    } else {
        for (uint32_t word = words.start; word < words.end && goes_on(walk, 10); word++) {
            if (!can_reach(walk, most * term->word->weight + term->most_after))
                break;
            visit(walk, range, word, at, prefix_credit(length, right->words[word].length));
        }
    }
    serve_queue(walk, at);
}

static void search_range(Walk *walk, Slot range) {
    const Scorer *scorer = &walk->scorer;
    const bool is_small = range.end - range.start <= FEW_TEXTS;
    for (uint32_t at = 0; !is_small && at < scorer->term_count && goes_on(walk, 10); at++) {
        if (!can_reach(walk, scorer->terms.items[at].most + scorer->terms.items[at].most_after))
            return;
        visit_relatives(walk, range, at);
        visit_extensions(walk, range, at);
    }
    /* What is left of a large range scores 0. It is in order of rank, so the first will do. */
    const Wanted *wanted = &walk->wanted;
    size_t room = is_small || wanted->ties || !wanted->limit ? SIZE_MAX : wanted->limit;
    for (uint32_t text = range.start; text < range.end && room && goes_on(walk, 2); text++) {
        if (!is_small && walk->bar > 0)
            return;
        if (is_open(walk, text)) {
            examine(walk, text);
            room--;
        }
    }
}

static void search_ranges(Walk *walk, Slot ranges) {
    for (uint32_t at = ranges.start; at < ranges.end; at++)
        search_range(walk, walk->scorer.left->ranges[at]);
}

Status walk_run(Walk *walk, const LeftText *text) {
    walk->hit_count = 0;
    walk->crowded_at = walk->wanted.limit;
    walk->floor = walk->highest_floor = walk->bar = walk->wanted.least;
    walk->best = walk->rival = 0;
    if (text->places.start == text->places.end || text->ranges.start == text->ranges.end)
        return OK;
    if (!reserve(&walk->is_scored.buffer, (walk->scorer.right->text_count / 64 + 1) * 8))
        return OUT_OF_MEMORY;
    if ((walk->status = scorer_load(&walk->scorer, text, walk->budget)) != OK)
        return walk->status;
    search_ranges(walk, text->ranges);
    settle(walk);
    /* The floor falls at the first hit if that is a poor one, and then a rival may have been
     * missed. */
    move_floor(walk);
    if (walk->floor < walk->highest_floor)
        search_ranges(walk, text->ranges);
    scorer_unload(&walk->scorer);
    while (walk->scored_count)
        walk->is_scored.items[walk->scored.items[--walk->scored_count] / 64] = 0;
    return walk->status == SATISFIED ? OK : walk->status;
}

void walk_free(Walk *walk) {
    scorer_free(&walk->scorer);
    free(walk->hits.items);
    free(walk->is_scored.items);
    free(walk->scored.items);
}
