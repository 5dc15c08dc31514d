/* How fast this processor multiplies and adds, and so how fast a kernel could be. */
#include "tests/bench/tables.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#ifdef __x86_64__
enum { STEPS = 1000, CHAINS = 12 };

/* CHAINS * STEPS fused multiply-adds, which wait for each other if `to` is always the same register.
 * Assembly, since a compiler would work out the answer. */
#define FMA(width, to) "vfmadd231pd %%" width "15, %%" width "15, %%" width #to "\n"
#define FMA_APART(w)                                                                                         \
    FMA(w, 0)                                                                                                \
    FMA(w, 1)                                                                                                \
    FMA(w, 2) FMA(w, 3) FMA(w, 4) FMA(w, 5) FMA(w, 6) FMA(w, 7) FMA(w, 8) FMA(w, 9) FMA(w, 10) FMA(w, 11)
#define FMA_IN_TURN(w) ".rept 12\n" FMA(w, 0) ".endr\n"
#define FMA_LOOP(name, body)                                                                                 \
    static void name(void *self, const struct work *w)                                                       \
    {                                                                                                        \
        (void)self, (void)w;                                                                                 \
        int steps = STEPS;                                                                                   \
        __asm__ volatile("vzeroall\n1:\n" body "dec %0\njnz 1b\nvzeroupper"                                  \
                         : "+r"(steps)                                                                       \
                         :                                                                                   \
                         : "cc", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8",     \
                           "xmm9", "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15");                    \
    }

FMA_LOOP(avx512_apart, FMA_APART("zmm"))
FMA_LOOP(avx512_in_turn, FMA_IN_TURN("zmm"))
FMA_LOOP(avx2_apart, FMA_APART("ymm"))
FMA_LOOP(avx2_in_turn, FMA_IN_TURN("ymm"))

static void close_nothing(void *self)
{
    (void)self;
}

/* The loops race beside our runner, so that all see the same clock speeds. Returns the first of the two. */
static const struct runner *enter_loops(struct race *r, bool wide)
{
    struct runner loop = { .team = TEAM_PLAIN, .close = close_nothing };
    loop.run = wide ? avx512_apart : avx2_apart;
    race_enter(r, loop, "throughput");
    loop.run = wide ? avx512_in_turn : avx2_in_turn;
    race_enter(r, loop, "latency");
    return &r->runners[r->n - 2];
}

/* Vector operations for one sample of one section, and operations in a period that must follow each other. */
static double operations(const struct work *w)
{
    return w->kind == WORK_BIQUADS ? 4 : 2;
}

static double operations_in_turn(const struct work *w)
{
    if (w->kind == WORK_PHASER) /* The feedback passes through every stage, at best two in one step. */
        return (double)w->frames * ((double)w->length / 2 + 1);
    return w->kind == WORK_BIQUADS ? (double)(2 * (w->frames + w->length - 1)) : 0;
}

static void print_limit(const char *spec, const struct race *r, const struct runner *ours,
                        const struct runner *loops)
{
    const struct work *w = r->work;
    const double lanes = strcmp(ours->name, "avx512") == 0 ? 8 : 4;
    const double throughput = loops[0].period_ns / (STEPS * CHAINS),
                 latency = loops[1].period_ns / (STEPS * CHAINS);
    const double by_throughput = operations(w) * (double)(w->sections * w->frames) / lanes * throughput;
    const double by_latency = operations_in_turn(w) * latency;
    printf("| %-14s | %-6s | %6.3f | %6.3f | %6.2f | %6.2f | %6.2f | %3.0f%% |\n", spec, ours->name,
           throughput, latency, by_throughput / 1000, by_latency / 1000, ours->period_ns / 1000,
           100 * fmax(by_throughput, by_latency) / ours->period_ns);
}

void table_limit(void)
{
    static const char *const specs[] = { "2x16", "32x16", "8x4", "8x12-phaser", "8x8-diffuser" };
    printf(
        "\n## The processor's limit\n\n"
        "The ns that a vector FMA takes among others and alone; then the µs that a period needs by each "
        "measure,\n"
        "at 4 operations a second-order section and 2 a first-order one, with nothing for moving samples.\n\n"
        "| work | ours | FMA throughput | FMA latency | by throughput | by latency | measured | of the limit "
        "|\n"
        "|---|---|--:|--:|--:|--:|--:|--:|\n");
    const bool no_peers = race_options.no_peers;
    race_options.no_peers = true;
    for (size_t i = 0; i < COUNT(specs); i++) {
        struct race *r = race_new(specs[i]);
        const size_t n = r->n;
        const struct runner *loops[MAX_BARS] = { 0 };
        for (size_t k = 0; k < n; k++)
            if (strncmp(r->runners[k].name, "avx", 3) == 0)
                loops[k] = enter_loops(r, strcmp(r->runners[k].name, "avx512") == 0);
        race_time(r);
        for (size_t k = 0; k < n; k++)
            if (loops[k])
                print_limit(specs[i], r, &r->runners[k], loops[k]);
        race_free(r);
    }
    race_options.no_peers = no_peers;
}
#else
void table_limit(void)
{
    puts("\nThe processor's limit is measured on x86-64 only.");
}
#endif
