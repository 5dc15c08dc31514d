/* conf/file.h: saving a file so that a crash, a power cut or a full disk leaves the old one or the new one,
 * whole. The new one is written beside it, synced, and renamed over it; then the folder is synced.
 * A link is followed and permissions are kept. A device or a pipe, such as /dev/stdout, is simply written. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

#include <limits.h>
#include <stdio.h>

enum file_previous {
    FILE_REPLACE,
    FILE_KEEP_PREVIOUS /* As PATH.bak. */
};

enum { FILE_TEMP_SIZE = PATH_MAX + 40 };

struct file_draft {
    FILE *stream; /* Write here, or to its fileno(). */
    char path[PATH_MAX], temp[FILE_TEMP_SIZE];
    bool direct, unnamed;
};

/* Any thread. Errors name the path. After file_begin() succeeds, call one of the other two. */
bool file_begin(struct file_draft *draft, const char *path, struct error *err);
bool file_commit(struct file_draft *draft, enum file_previous previous,
                 struct error *err); /* Sees write errors. */
void file_abandon(struct file_draft *draft);

bool file_save(const char *path, const void *bytes, size_t size, enum file_previous previous,
               struct error *err);
/* Whether both paths lead to one existing file: an output must not replace an input. */
bool file_is_same(const char *a, const char *b);
/* The folder that holds `path`: "." for a bare name. */
void file_folder(const char *path, char folder[PATH_MAX]);
/* Where `name` leads from `folder`. false if that is too long. */
bool file_join(const char *folder, const char *name, char path[PATH_MAX]);
