/* tests/bench/tables.h: what the benchmark prints, in Markdown. */
#pragma once

#include "tests/bench/race.h"

/* speed.c */
void table_speed(void);
void table_scaling(void);
void table_ragged(void);
void table_periods(void);
void table_of_rows(const char *const *specs, size_t n);
/* worst.c */
void table_changes(void);
void table_silence(void);
/* limit.c */
void table_limit(void);

/* chart.c: a group of bars, one for each instruction set, of the speed as a multiple of the fastest peer's.
 */
enum { MAX_BARS = 2 };

struct chart_group {
    const char *title;
    char peer[48];
    size_t n_bars;
    struct {
        char simd[48];
        double ratio;
    } bars[MAX_BARS];
};

void chart_write(const char *path, const struct chart_group *groups, size_t n);
