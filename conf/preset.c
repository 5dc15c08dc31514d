/* conf/preset.c: where presets are kept. */
#include "conf/preset.h"

#include "dsp/suggest.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXTENSION ".conf"

enum { MAX_PRESETS = 10000 };

static bool is_kind(const char *path, mode_t kind)
{
    struct stat info;
    return stat(path, &info) == 0 && (info.st_mode & S_IFMT) == kind;
}

bool preset_shipped_folder(char folder[PATH_MAX])
{
    char here[PATH_MAX], above[PATH_MAX];
    /* Not realpath(), which fails once an upgrade has replaced the program. */
    ssize_t length = readlink("/proc/self/exe", here, sizeof here - 1);
    if (length <= 0 || *here != '/')
        return false;
    here[length] = '\0';
    for (int depth = 0; strcmp(here, "/") != 0; depth++) {
        file_folder(here, above);
        memcpy(here, above, sizeof here);
        if (depth == 1 && file_join(here, "share/allpassd/presets", folder) && is_kind(folder, S_IFDIR))
            return true;
        if (file_join(here, "conf/preset.h", folder) && is_kind(folder, S_IFREG))
            return file_join(here, "conf/presets", folder);
    }
    return false;
}

static bool preset_path(const char *folder, const char *name, char path[PATH_MAX])
{
    char file[NAME_SIZE + sizeof EXTENSION];
    snprintf(file, sizeof file, "%s" EXTENSION, name);
    return file_join(folder, file, path);
}

/* Only a plain file counts: to open a pipe would block the daemon. */
static bool find_in(const char *folder, const char *name, char path[PATH_MAX])
{
    return preset_path(folder, name, path) && is_kind(path, S_IFREG);
}

static bool name_of_file(const char *file, char name[NAME_SIZE])
{
    const char *dot = strrchr(file, '.');
    if (!dot || strcmp(dot, EXTENSION) != 0 || dot - file >= NAME_SIZE)
        return false;
    snprintf(name, NAME_SIZE, "%.*s", (int)(dot - file), file);
    return name_check(name, NULL);
}

static bool append_name(struct preset_list *list, const char name[NAME_SIZE], struct error *err)
{
    if (list->n == MAX_PRESETS)
        return error_set(err, "too many presets to list: the limit is %d", MAX_PRESETS);
    if (list->n % 64 == 0) {
        void *grown = realloc(list->names, (list->n + 64) * NAME_SIZE);
        if (!grown)
            return error_no_memory(err);
        list->names = grown;
    }
    snprintf(list->names[list->n++], NAME_SIZE, "%s", name);
    return true;
}

static bool list_folder(const char *folder, struct preset_list *list, struct error *err)
{
    DIR *dir = opendir(folder);
    if (!dir)
        return errno == ENOENT || errno == ENOTDIR || error_set(err, "%s: %s", folder, strerror(errno));
    bool ok = true;
    for (const struct dirent *entry = readdir(dir); ok && entry; entry = readdir(dir)) {
        char name[NAME_SIZE], path[PATH_MAX];
        if (name_of_file(entry->d_name, name) && find_in(folder, name, path))
            ok = append_name(list, name, err);
    }
    closedir(dir);
    return ok;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

bool preset_list(const char *folder, struct preset_list *list, struct error *err)
{
    char shipped[PATH_MAX];
    *list = (struct preset_list){ 0 };
    if (!list_folder(folder, list, err) ||
        (preset_shipped_folder(shipped) && !list_folder(shipped, list, err))) {
        free(list->names);
        *list = (struct preset_list){ 0 };
        return false;
    }
    if (list->n > 0)
        qsort(list->names, list->n, NAME_SIZE, compare_names);
    size_t kept = 0;
    for (size_t i = 0; i < list->n; i++)
        if (kept == 0 || strcmp(list->names[i], list->names[kept - 1]) != 0)
            memmove(list->names[kept++], list->names[i], NAME_SIZE);
    list->n = kept;
    return true;
}

static bool refuse_unknown(const char *folder, const char *name, struct error *err)
{
    struct preset_list list;
    if (!preset_list(folder, &list, err))
        return false;
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < list.n; i++)
        suggest_offer(&s, list.names[i]);
    suggest_write(&s, "preset", err);
    free(list.names);
    return false;
}

bool preset_load(struct config *preset, const char *folder, const char *name, double rate_hz,
                 struct error *err)
{
    char path[PATH_MAX], shipped[PATH_MAX];
    if (!name_check(name, err))
        return error_at(err, "preset");
    if (!find_in(folder, name, path) && !(preset_shipped_folder(shipped) && find_in(shipped, name, path)))
        return refuse_unknown(folder, name, err);
    return config_load(preset, path, READ_PRESET, rate_hz, err);
}

static bool make_folders(const char *folder)
{
    if (mkdir(folder, 0777) == 0 || errno == EEXIST)
        return true;
    char above[PATH_MAX];
    file_folder(folder, above);
    return errno == ENOENT && strcmp(above, folder) != 0 && make_folders(above) &&
           (mkdir(folder, 0777) == 0 || errno == EEXIST);
}

bool preset_save(const char *folder, const char *name, const struct rig *rig, struct error *err)
{
    char path[PATH_MAX];
    if (!name_check(name, err))
        return error_at(err, "preset");
    if (!preset_path(folder, name, path) || !make_folders(folder))
        return error_set(err, "cannot write to %s: %s", folder, strerror(errno));
    struct stat old;
    if (stat(path, &old) == 0 && !S_ISREG(old.st_mode))
        return error_set(err, "cannot write %s: it is not a plain file", path);
    return config_save(path, NULL, rig, WRITE_SNAPSHOT, NULL, FILE_KEEP_PREVIOUS, err);
}
