/* The tables of a rig at rest against its peers. */
#include "tests/bench/tables.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

/* The least multiples of another's speed that we aim for; 0 for none. */
struct goal {
    double avx512, avx2;
};

struct row {
    const char *spec, *title;
    struct goal over_peer, over_plain;
};

static const struct row headline[] = {
    { "2x16", "2 channels × 16 allpass2", { 5, 2.5 }, { 4, 2.5 } },
    { "32x16", "32 channels × 16 allpass2", { 9, 4 }, { 8, 4 } },
    { "8x4", "8 channels × 4 allpass2", { 4, 2.5 } },
    { "8x12-phaser", "8 phasers of 12 stages", { 3, 3 } },
    { "8x8-diffuser", "8 diffusers of 8 sections", { 2, 2 } },
};

static void print_heading(const char *title)
{
    printf("\n## %s\n\nIn ns for one sample of one section. In brackets: the goal.\n\n", title);
    printf("| %-16s | %-6s | %9s | %6s | %-17s | %-17s | %6s | %6s | %6s | %-23s |\n", "work", "ours",
           "µs/period", "ns", "× fastest peer ", "× plain C ", "C", "Faust", "LSP", "fastest peer");
    puts("|---|---|--:|--:|---|---|--:|--:|--:|---|");
}

static void print_ratio(const struct runner *ours, const struct runner *other, struct goal goals)
{
    const double goal = strcmp(ours->name, "avx512") == 0 ? goals.avx512
                        : strcmp(ours->name, "avx2") == 0 ? goals.avx2
                                                          : 0;
    char text[64] = "";
    if (other) {
        const double ratio = other->period_ns / ours->period_ns;
        const int n = snprintf(text, sizeof text, "%5.2f", ratio);
        if (goal > 0)
            snprintf(text + n, sizeof text - (size_t)n, " (%g)%s", goal, ratio < goal ? " short" : "");
    }
    printf(" %-17s |", text);
}

static void print_ours(const struct race *r, const struct row *row, const struct runner *ours)
{
    const struct runner *peer = race_best_peer(r);
    printf("| %-16s | %-6s | %9.2f | %6.3f |", row->spec, ours->name, ours->period_ns / 1000,
           race_section_ns(r, ours));
    print_ratio(ours, peer, row->over_peer);
    print_ratio(ours, race_best(r, TEAM_PLAIN), row->over_plain);
    for (enum team team = TEAM_PLAIN; team < N_TEAMS; team++) {
        const struct runner *best = race_best(r, team);
        if (best)
            printf(" %6.3f |", race_section_ns(r, best));
        else
            printf(" %6s |", "");
    }
    printf(" %-23s |\n", peer ? peer->name : "");
}

static void run_row(const struct row *row, struct chart_group *group)
{
    struct race *r = race_new(row->spec);
    race_time(r);
    const struct runner *peer = race_best_peer(r);
    for (const struct runner *runner = r->runners; runner < r->runners + r->n; runner++) {
        if (runner->team == TEAM_OURS)
            print_ours(r, row, runner);
        if (runner->team == TEAM_OURS && group && peer) {
            group->title = row->title;
            memcpy(group->peer, peer->name, sizeof group->peer);
            memcpy(group->bars[group->n_bars].simd, runner->name, sizeof runner->name);
            group->bars[group->n_bars++].ratio = peer->period_ns / runner->period_ns;
        }
    }
    for (size_t i = 0; race_options.verbose && i < r->n; i++)
        printf("    %-26s %6.3f ns, error %4.0f dB\n", r->runners[i].name, race_section_ns(r, &r->runners[i]),
               r->runners[i].error_db);
    race_free(r);
}

static void run_specs(const char *title, const char *const *specs, size_t n)
{
    print_heading(title);
    for (size_t i = 0; i < n; i++) {
        struct row row = { specs[i] };
        for (size_t h = 0; h < COUNT(headline); h++)
            if (strcmp(specs[i], headline[h].spec) == 0)
                row = headline[h];
        run_row(&row, NULL);
    }
}

void table_speed(void)
{
    struct chart_group groups[COUNT(headline)] = { 0 };
    print_heading("Speed");
    for (size_t i = 0; i < COUNT(headline); i++)
        run_row(&headline[i], &groups[i]);
    if (race_options.no_peers)
        return;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/chart.svg", race_options.folder);
    chart_write(path, groups, COUNT(groups));
    printf("\nThe chart is in %s.\n", path);
}

void table_scaling(void)
{
    static const char *const channels[] = { "2x16",  "4x16",  "8x16",   "16x16",
                                            "32x16", "64x16", "128x16", "256x16" };
    static const char *const stages[] = { "32x1",  "32x2", "32x4", "32x8", "32x16", "32x32",
                                          "32x64", "2x1",  "2x4",  "2x64", "256x64" };
    run_specs("More channels", channels, COUNT(channels));
    run_specs("More stages", stages, COUNT(stages));
}

void table_ragged(void)
{
    static const char *const specs[] = { "1x16",          "3x16",          "19x16",     "3x16-unequal",
                                         "19x16-unequal", "32x16-unequal", "2x4-mixed", "3x8-mixed",
                                         "19x8-mixed",    "32x16-mixed" };
    run_specs("Ragged rigs", specs, COUNT(specs));
}

void table_periods(void)
{
    static const char *const specs[] = { "2x16@16",         "2x16@64",         "2x16@1024",
                                         "32x16@16",        "32x16@64",        "32x16@1024",
                                         "8x4@16",          "8x4@64",          "8x4@1024",
                                         "8x12-phaser@16",  "8x12-phaser@64",  "8x12-phaser@1024",
                                         "8x8-diffuser@16", "8x8-diffuser@64", "8x8-diffuser@1024" };
    run_specs("Periods of 16, 64 and 1024 frames", specs, COUNT(specs));
}

void table_of_rows(const char *const *specs, size_t n)
{
    run_specs("Chosen rows", specs, n);
}
