/* The benchmark: our audio callback against its peers, on the same work in the same run. */
#include "tests/bench/tables.h"

#include <getopt.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: bench [OPTION...] [TABLE or ROW...]\n"
    "  TABLE        speed, changes, scaling, ragged, periods, silence or limit; all of them if none is "
    "named\n"
    "  ROW          CHANNELSxSTAGES[-phaser|-diffuser|-unequal|-mixed][@FRAMES], such as 8x12-phaser@16\n"
    "  --slices N   how many times each runner is timed (200)\n"
    "  --simd NAME  only these kernels of ours\n"
    "  --no-peers   ours alone, for a profiler\n"
    "  --verbose    the time and the error of every variant\n";

static const struct table {
    const char *name;
    void (*print)(void);
} tables[] = { { "speed", table_speed },   { "changes", table_changes }, { "scaling", table_scaling },
               { "ragged", table_ragged }, { "periods", table_periods }, { "silence", table_silence },
               { "limit", table_limit } };

static void read_options(int argc, char **argv)
{
    static const struct option options[] = {
        { "slices", required_argument, NULL, 'n' }, { "simd", required_argument, NULL, 's' },
        { "no-peers", no_argument, NULL, 'p' },     { "verbose", no_argument, NULL, 'v' },
        { "help", no_argument, NULL, 'h' },         { 0 }
    };
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'n' && strtol(optarg, NULL, 10) > 0) {
            race_options.slices = strtoul(optarg, NULL, 10);
        } else if (option == 's') {
            race_options.simd = optarg;
        } else if (option == 'p') {
            race_options.no_peers = true;
        } else if (option == 'v') {
            race_options.verbose = true;
        } else {
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    }
}

static void print_machine(void)
{
    char line[256];
    FILE *f = fopen("/proc/cpuinfo", "r");
    while (f && fgets(line, sizeof line, f))
        if (strncmp(line, "model name", 10) == 0) {
            printf("Processor%s", strchr(line, ':'));
            break;
        }
    if (f)
        fclose(f);
    printf(
        "Compiler %s. %d Hz, %d-frame periods unless a row says otherwise. Best of %zu slices of 0.5 ms.\n",
        __VERSION__, BENCH_RATE_HZ, BENCH_FRAMES, race_options.slices);
}

static bool print_table(const char *name)
{
    for (size_t i = 0; i < COUNT(tables); i++)
        if (strcmp(name, tables[i].name) == 0) {
            tables[i].print();
            return true;
        }
    return false;
}

int main(int argc, char **argv)
{
    read_options(argc, argv);
    race_options.folder = dirname(argv[0]);
    setvbuf(stdout, NULL, _IOLBF, 0);
    print_machine();
    for (size_t i = 0; optind == argc && i < COUNT(tables); i++)
        tables[i].print();
    const char **rows = allocate((size_t)argc, sizeof *rows);
    size_t n_rows = 0;
    for (int i = optind; i < argc; i++)
        if (!print_table(argv[i]))
            rows[n_rows++] = argv[i];
    if (n_rows)
        table_of_rows(rows, n_rows);
    free(rows);
    return 0;
}
