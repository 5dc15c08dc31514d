/* Makes a test of a fuzz target: test_NAME runs it over its seeds and kept findings, in tests/fuzz/NAME/.
 * A target reports a fault by crashing, which cmocka takes as a failure. */
#include "tests/support/check.h"

#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
__attribute__((weak)) int LLVMFuzzerInitialize(int *argc, char ***argv);

static void replay(const char *path)
{
    FILE *f = fopen(path, "rb");
    struct stat info;
    require(f && fstat(fileno(f), &info) == 0, "cannot read %s", path);
    const size_t size = (size_t)info.st_size;
    uint8_t *data = malloc(size ? size : 1); /* No more, so that ASan sees a read past the end. */
    require(data && fread(data, 1, size, f) == size, "cannot read %s", path);
    fclose(f);
    print_message("%s\n", path);
    assert_in_range(LLVMFuzzerTestOneInput(data, size) + 1, 0, 1);
    free(data);
}

static void survives_every_kept_input(void **state)
{
    (void)state;
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "tests/fuzz/%s/*", program_invocation_short_name + strlen("test_"));
    glob_t found;
    require(glob(pattern, 0, NULL, &found) == 0, "no inputs in %s", pattern);
    for (size_t i = 0; i < found.gl_pathc; i++)
        replay(found.gl_pathv[i]);
    globfree(&found);
}

int main(int argc, char **argv)
{
    if (LLVMFuzzerInitialize)
        LLVMFuzzerInitialize(&argc, &argv);
    const struct CMUnitTest tests[] = { cmocka_unit_test(survives_every_kept_input) };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
